//! Whether each node of a circuit acts for or against the system's failure.

use super::circuit::{Circuit, Kind};
use super::logic::{Gate, Logic};

/// A node's being true may fail the system, or save it, or both.
pub(super) const HARMS: u8 = 1;
pub(super) const HELPS: u8 = 2;

pub(super) fn signs(circuit: &Circuit, logic: &Logic) -> Vec<u8> {
    let mut signs = vec![0; circuit.nodes.len()];
    signs[circuit.top / 2] = HARMS;
    for (node, (kind, arguments)) in circuit.nodes.iter().enumerate().rev() {
        let is_monotone = match *kind {
            Kind::Function(gate) => {
                matches!(logic.gates[gate], Gate::Function { monotone: true, .. })
            }
            _ => *kind != Kind::Xor,
        };
        let sign = if is_monotone || signs[node] == 0 { signs[node] } else { HARMS | HELPS };
        for signal in arguments {
            signs[signal / 2] |= if signal % 2 == 0 { sign } else { (sign >> 1 | sign << 1) & 3 };
        }
    }
    signs
}
