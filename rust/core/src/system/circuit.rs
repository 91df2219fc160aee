//! The logic in a normal form: constants folded, equal gates shared, and "or" as "and" of
//! negations.

use rustc_hash::{FxHashMap, FxHashSet};

use super::logic::{Gate, Logic};

/// Twice a node's number, plus one if it is negated.
pub(super) type Signal = usize;
pub(super) const FALSE: Signal = 0;
pub(super) const TRUE: Signal = 1;

/// The most rounds in which arguments that always stand together are gathered.
const EXTRACTIONS: usize = 4;

/// What the diagrams must know of a component.
#[derive(Clone, Copy, Default)]
pub(super) struct Role {
    pub group: Option<usize>,
    /// Its chance differs between the instants of the mission.
    pub varies: bool,
    /// Whether it has failed, if that is certain and no repair changes it.
    pub constant: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Constant,
    Component(usize),
    /// Not an event. It is the argument of a group's members, which keeps them in one module.
    Group(usize),
    /// The same for all that varies over the mission.
    Time,
    And,
    AtLeast(usize),
    Xor,
    /// That of this gate of the logic.
    Function(usize),
}

/// Node 0 is the constant, and arguments come before their gates.
pub(super) struct Circuit {
    pub nodes: Vec<(Kind, Vec<Signal>)>,
    pub top: Signal,
    known: FxHashMap<(Kind, Vec<Signal>), Signal>,
}

impl Circuit {
    pub fn empty() -> Self {
        Self { nodes: vec![(Kind::Constant, Vec::new())], top: FALSE, known: FxHashMap::default() }
    }

    pub fn new(logic: &Logic, roles: &[Role]) -> Self {
        let mut circuit = Self::empty();
        let mut signals = Vec::new();
        for (component, role) in roles.iter().enumerate() {
            let ties =
                role.group.map(Kind::Group).into_iter().chain(role.varies.then_some(Kind::Time));
            let ties = ties.map(|tie| circuit.add(tie, Vec::new())).collect();
            let own = circuit.add(Kind::Component(component), ties);
            signals.push(role.constant.map_or(own, Signal::from));
        }
        for (index, gate) in logic.gates.iter().enumerate() {
            let of =
                |arguments: &[usize]| arguments.iter().map(|&a| signals[a]).collect::<Vec<_>>();
            circuit.top = match gate {
                Gate::AtLeast(k, arguments) => circuit.at_least(*k, of(arguments)),
                Gate::Not(argument) => signals[*argument] ^ 1,
                Gate::Xor(arguments) => circuit.xor(of(arguments)),
                Gate::Function { diagram, arguments, .. } => match diagram.nodes[2..] {
                    [] => diagram.root as Signal,
                    [[low, _]] => signals[arguments[diagram.levels[2] as usize]] ^ low as Signal,
                    _ => circuit.add(Kind::Function(index), of(arguments)),
                },
            };
            signals.push(circuit.top);
        }
        let mut circuit = circuit.coalesced();
        for _ in 0..EXTRACTIONS {
            let Some(smaller) = circuit.extracted() else { break };
            circuit = smaller.coalesced();
        }
        circuit
    }

    pub fn add(&mut self, kind: Kind, arguments: Vec<Signal>) -> Signal {
        let mut key = arguments.clone();
        if !matches!(kind, Kind::Function(_)) {
            key.sort_unstable();
        }
        *self.known.entry((kind, key)).or_insert_with(|| {
            self.nodes.push((kind, arguments));
            2 * (self.nodes.len() - 1)
        })
    }

    pub fn and(&mut self, mut arguments: Vec<Signal>) -> Signal {
        let mut seen = FxHashSet::from_iter([TRUE]);
        arguments.retain(|&signal| seen.insert(signal));
        match arguments[..] {
            _ if arguments.iter().any(|signal| seen.contains(&(signal ^ 1))) => FALSE,
            [] => TRUE,
            [only] => only,
            _ => self.add(Kind::And, arguments),
        }
    }

    fn at_least(&mut self, k: usize, mut arguments: Vec<Signal>) -> Signal {
        let k = k.saturating_sub(arguments.iter().filter(|&&signal| signal == TRUE).count());
        arguments.retain(|&signal| signal > TRUE);
        match k {
            0 => TRUE,
            1 => self.and(arguments.iter().map(|signal| signal ^ 1).collect()) ^ 1,
            _ if k > arguments.len() => FALSE,
            _ if k == arguments.len() => self.and(arguments),
            _ => self.add(Kind::AtLeast(k), arguments),
        }
    }

    fn xor(&mut self, mut arguments: Vec<Signal>) -> Signal {
        let parity = arguments.iter().filter(|&&signal| signal == TRUE).count() % 2;
        arguments.retain(|&signal| signal > TRUE);
        parity
            ^ match arguments[..] {
                [] => FALSE,
                [only] => only,
                _ => self.add(Kind::Xor, arguments),
            }
    }

    /// How many gates under the top use each node. The top counts as used once.
    pub fn uses(&self) -> Vec<usize> {
        let mut uses = vec![0; self.nodes.len()];
        uses[self.top / 2] = 1;
        for node in (0..self.nodes.len()).rev() {
            if uses[node] > 0 {
                self.nodes[node].1.iter().for_each(|signal| uses[signal / 2] += 1);
            }
        }
        uses
    }

    /// With each "and" that only another "and" uses merged into that one.
    fn coalesced(&self) -> Self {
        let uses = self.uses();
        let mut merged = vec![false; self.nodes.len()];
        for (node, (kind, arguments)) in self.nodes.iter().enumerate() {
            for &signal in arguments.iter().filter(|_| *kind == Kind::And && uses[node] > 0) {
                merged[signal / 2] = signal % 2 == 0
                    && uses[signal / 2] == 1
                    && self.nodes[signal / 2].0 == Kind::And;
            }
        }
        self.rebuilt(|circuit, node, renamed| {
            let (mut stack, mut arguments) = (vec![2 * node], Vec::new());
            while let Some(signal) = stack.pop().filter(|_| !merged[node]) {
                if signal == 2 * node || merged[signal / 2] {
                    stack.extend(self.nodes[signal / 2].1.iter().rev());
                } else {
                    arguments.push(renamed(signal));
                }
            }
            circuit.and(arguments)
        })
    }

    /// With the arguments that always stand in the same "and" gates gathered into one, which is
    /// often a module. `None` if there are none.
    fn extracted(&self) -> Option<Self> {
        let uses = self.uses();
        let mut holders = vec![Vec::new(); 2 * self.nodes.len()];
        for (node, (kind, arguments)) in self.nodes.iter().enumerate() {
            if *kind == Kind::And && uses[node] > 0 {
                let shared = arguments.iter().filter(|&signal| uses[signal / 2] > 1);
                shared.for_each(|&signal| holders[signal].push(node));
            }
        }
        let is_held = |signal: Signal| holders[signal].len() == uses[signal / 2].max(2);
        let mut companions: FxHashMap<&[usize], Vec<Signal>> = FxHashMap::default();
        for signal in (0..holders.len()).filter(|&signal| is_held(signal)) {
            companions.entry(&holders[signal]).or_default().push(signal);
        }
        companions.values().any(|signals| signals.len() > 1).then(|| {
            self.rebuilt(|circuit, node, renamed| {
                let mut arguments = Vec::new();
                for &signal in &self.nodes[node].1 {
                    let all = is_held(signal).then(|| &companions[&holders[signal][..]][..]);
                    match all {
                        None => arguments.push(renamed(signal)),
                        Some(all) if all[0] == signal => {
                            arguments.push(circuit.and(all.iter().map(|&s| renamed(s)).collect()));
                        }
                        Some(_) => {}
                    }
                }
                circuit.and(arguments)
            })
        })
    }

    /// A copy of what the top uses, in which `and` makes each "and" gate anew.
    pub fn rebuilt(
        &self,
        mut and: impl FnMut(&mut Self, usize, &dyn Fn(Signal) -> Signal) -> Signal,
    ) -> Self {
        let (uses, mut circuit, mut signals) = (self.uses(), Self::empty(), vec![FALSE]);
        for (node, (kind, arguments)) in self.nodes.iter().enumerate().skip(1) {
            let renamed = |signal: Signal| signals[signal / 2] ^ (signal & 1);
            let signal = match kind {
                _ if uses[node] == 0 => FALSE,
                Kind::And => and(&mut circuit, node, &renamed),
                _ => circuit.add(*kind, arguments.iter().map(|&signal| renamed(signal)).collect()),
            };
            signals.push(signal);
        }
        circuit.top = signals[self.top / 2] ^ (self.top & 1);
        circuit
    }
}
