"""The two-line substation of Lin, Song and Pozzi, and a made-up plant with an event tree."""

STUDY = """\
# Which component of a substation to inspect. It works while either of its two lines does.
# The case is that of Lin, Song and Pozzi.
# The topology is inferred, and the inspection cost is made up.
format = 1
question = "which"
title = "Substation with two lines"

[system]
structure = { parallel = ["line 1", "line 2"] }
table = "components.csv"  # columns name, failure
common_causes = [{ components = ["DS1", "DS2", "DS3"], correlation = 0.4 }]

[system.parts]
"line 1" = { series = ["supply 1", "CB1", "PT1", "DB1", "feed 1"] }
"line 2" = { series = ["supply 2", "CB2", "PT2", "DB2", "feed 2"] }
"supply 1" = { parallel = ["DS1", { series = ["DS2", "DS3"] }] }
"supply 2" = { parallel = ["DS2", { series = ["DS1", "DS3"] }] }
"feed 1" = { parallel = ["FB1", { series = ["TB", "FB2"] }] }
"feed 2" = { parallel = ["FB2", { series = ["TB", "FB1"] }] }

[problem]
failure_cost = 1000
repair_cost = 1
inspection_cost = 0.05

[plan]  # the best set to inspect together
count = 2

[outcomes]  # or one at a time: enter each outcome here, such as DS1 = "alarm", and run again
"""
NAMES = ("DS1", "DS2", "DS3", "CB1", "CB2", "PT1", "PT2", "DB1", "DB2", "TB", "FB1", "FB2")


def files() -> dict[str, str]:
    rows = (f"{name},{9.53e-3 if name[:2] in ('DS', 'CB', 'DB') else 2.32e-3}\n" for name in NAMES)
    return {"study.toml": STUDY, "components.csv": "name,failure\n" + "".join(rows)}


PLANT = """\
# Which part of a cooling system to inspect, from a model in the Open-PSA format.
# The model, its probabilities and the prices are all made up.
format = 1
question = "which"
title = "Cooling after a trip"
asset = "Unit 2"
currency = "EUR"

[system]
openpsa = "model.xml"
top = "overheating"  # a sequence of its event tree
table = "equipment.csv"  # only the hardware, so an operator's mistake is not inspected
items = "item"  # a pump's failures to start and to run are one item

[problem]
failure_cost = 20000000
repair_cost = "repair"
inspection_cost = "inspection"
false_silence = 0.05

[outcomes]  # enter each outcome here, such as "pump A" = "alarm", and run again
"""
EQUIPMENT = """\
name,item,label,inspection,repair
PA-START,pump A,Cooling pump A,400,15000
PA-RUN,pump A,,,
PB-START,pump B,Cooling pump B,400,15000
PB-RUN,pump B,,,
V-101,,Suction valve,150,4000
DG,,Diesel of the fire pump,900,30000
V-900,,Drain valve of another system,100,2000
"""
MODEL = """\
<opsa-mef>
  <define-initiating-event name="trip" event-tree="after-trip">
    <parameter name="trips"/>
  </define-initiating-event>
  <define-event-tree name="after-trip">
    <define-functional-event name="cooling"/>
    <define-functional-event name="backup"/>
    <define-sequence name="safe"/>
    <define-sequence name="overheating"/>
    <initial-state>
      <fork functional-event="cooling">
        <path state="success">
          <collect-formula><not><gate name="no-cooling"/></not></collect-formula>
          <sequence name="safe"/>
        </path>
        <path state="failure">
          <collect-formula><gate name="no-cooling"/></collect-formula>
          <fork functional-event="backup">
            <path state="success">
              <collect-formula><not><gate name="no-backup"/></not></collect-formula>
              <sequence name="safe"/>
            </path>
            <path state="failure">
              <collect-formula><gate name="no-backup"/></collect-formula>
              <sequence name="overheating"/>
            </path>
          </fork>
        </path>
      </fork>
    </initial-state>
  </define-event-tree>
  <define-fault-tree name="cooling">
    <define-gate name="no-cooling"><or><event name="V-101"/><gate name="both"/></or></define-gate>
    <define-gate name="both"><and><gate name="A"/><gate name="B"/></and></define-gate>
    <define-gate name="A"><or><event name="PA-START"/><event name="PA-RUN"/></or></define-gate>
    <define-gate name="B"><or><event name="PB-START"/><event name="PB-RUN"/></or></define-gate>
    <define-gate name="no-backup"><or><event name="DG"/><event name="OPERATOR"/></or></define-gate>
  </define-fault-tree>
  <model-data>
    <define-parameter name="trips"><float value="0.7"/></define-parameter>
{}  </model-data>
</opsa-mef>
"""
EVENTS = {
    **{"PA-START": 0.03, "PA-RUN": 0.02, "PB-START": 0.05, "PB-RUN": 0.02},
    **{"V-101": 0.002, "DG": 0.06, "OPERATOR": 0.02},
}


def plant_files() -> dict[str, str]:
    events = (
        f'    <define-basic-event name="{name}"><float value="{p}"/></define-basic-event>\n'
        for name, p in EVENTS.items()
    )
    model = MODEL.format("".join(events))
    return {"study.toml": PLANT, "model.xml": model, "equipment.csv": EQUIPMENT}
