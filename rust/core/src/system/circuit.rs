//! The logic in a normal form: constants folded, equal gates shared, and "or" as "and" of
//! negations.

use rustc_hash::{FxHashMap, FxHashSet};

use super::logic::{Gate, Logic};

/// Twice a node's number, plus one if it is negated.
pub(super) type Signal = usize;
pub(super) const FALSE: Signal = 0;
pub(super) const TRUE: Signal = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Constant,
    Component(usize),
    /// Not an event. It is the argument of a group's members, which keeps them in one module.
    Group(usize),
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

    pub fn new(logic: &Logic, group_of: &[Option<usize>]) -> Self {
        let mut circuit = Self::empty();
        let mut signals = Vec::new();
        for (component, group) in group_of.iter().enumerate() {
            let tie = group.map(|group| circuit.add(Kind::Group(group), Vec::new()));
            signals.push(circuit.add(Kind::Component(component), Vec::from_iter(tie)));
        }
        for (index, gate) in logic.gates.iter().enumerate() {
            let of =
                |arguments: &[usize]| arguments.iter().map(|&a| signals[a]).collect::<Vec<_>>();
            circuit.top = match gate {
                Gate::AtLeast(k, arguments) => circuit.at_least(*k, of(arguments)),
                Gate::Not(argument) => signals[*argument] ^ 1,
                Gate::Xor(arguments) => circuit.add(Kind::Xor, of(arguments)),
                Gate::Function { diagram, arguments, .. } => match diagram.nodes[2..] {
                    [] => diagram.root as Signal,
                    [[low, _]] => signals[arguments[diagram.levels[2] as usize]] ^ low as Signal,
                    _ => circuit.add(Kind::Function(index), of(arguments)),
                },
            };
            signals.push(circuit.top);
        }
        circuit.coalesced()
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
