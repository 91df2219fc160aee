//! The sum of a measurement's errors, by convolution, and the shortest intervals that hold it.

use std::convert::Infallible;

use super::errors::Marginal;
use crate::numerics::convolution::convolved;
use crate::numerics::grid::golden;

const CELLS: f64 = 3000.0;

/// The masses of even cells, the first of which is centred on `start`.
pub(super) struct Histogram {
    pub start: f64,
    pub step: f64,
    pub masses: Vec<f64>,
}

/// The sum of the widths of the terms' central intervals, which together leave out `tail` at most.
fn spread(terms: &[Marginal], tail: f64) -> f64 {
    let own = 0.5 * tail / terms.len() as f64;
    terms.iter().map(|term| term.quantile(1.0 - own) - term.quantile(own)).sum()
}

impl Histogram {
    /// Fine enough for an interval that leaves out `tail`. What lies far beyond that is moved in.
    pub fn new(terms: &[Marginal], tail: f64) -> Self {
        let reach = 3.0 * spread(terms, tail);
        let range = |term: &Marginal| {
            [(1e-4 * tail, -reach), (1.0 - 1e-4 * tail, reach)].map(|(probability, most)| {
                let median = term.quantile(0.5);
                median + (term.quantile(probability) - median).clamp(most.min(0.0), most.max(0.0))
            })
        };
        let ranges: Vec<[f64; 2]> = terms.iter().map(range).collect();
        let step = ranges.iter().map(|[low, high]| high - low).sum::<f64>() / CELLS;
        let mut sum =
            Self { start: ranges.iter().map(|range| range[0]).sum(), step, masses: vec![1.0] };
        for (term, [low, high]) in terms.iter().zip(ranges).filter(|(_, [low, high])| high > low) {
            // Each piece is cut at the cells' centres, and shared between them to keep its mean.
            let mut masses = vec![0.0; ((high - low) / step) as usize + 2];
            let place = |value: f64| (value.clamp(low, high) - low) / step;
            let mut to = place(term.0[0].0);
            for ends in term.0.windows(2) {
                let from = std::mem::replace(&mut to, place(ends[1].0));
                let density = (ends[1].1 - ends[0].1) / (to - from);
                for cell in from as u32..to as u32 + 1 {
                    let (edge, cell) = (f64::from(cell), cell as usize);
                    let (left, right) = (from.max(edge), to.min(edge + 1.0));
                    let mass = if to - from > 1e-100 {
                        density * (right - left)
                    } else {
                        ends[1].1 - ends[0].1
                    };
                    let share = 0.5 * (left + right) - edge;
                    masses[cell] += mass * (1.0 - share);
                    masses[cell + 1] += mass * share;
                }
            }
            sum.masses = convolved(&sum.masses, &masses);
        }
        sum
    }

    fn marginal(&self) -> Marginal {
        let edge = |cell: usize| self.start + (cell as f64 - 0.5) * self.step;
        let totals = self.masses.iter().scan(0.0, |total, mass| {
            *total += mass;
            Some(*total)
        });
        Marginal((0..).map(edge).zip(std::iter::once(0.0).chain(totals)).collect())
    }
}

/// The errors of one measurement, ready for intervals of any of a range of coverages.
pub(super) struct Combined {
    /// Each with the least tail that it serves. Heavy tails need several.
    sums: Vec<(f64, Marginal)>,
}

impl Combined {
    /// For intervals that leave out from `tails[0]` down to `tails[1]`.
    pub fn new(mut terms: Vec<Marginal>, tails: [f64; 2]) -> Self {
        if terms.len() < 2 {
            return Self {
                sums: vec![(
                    0.0,
                    terms.pop().unwrap_or_else(|| Marginal(vec![(0.0, 0.0), (0.0, 1.0)])),
                )],
            };
        }
        let (mut sums, mut widest) = (Vec::new(), tails[0]);
        while sums.is_empty() || widest > tails[1] {
            let (most, mut tail) = (3.0 * spread(&terms, widest), widest);
            while tail > tails[1] && (tail == widest || spread(&terms, 0.5 * tail) <= most) {
                tail *= 0.5;
            }
            sums.push((tail, Histogram::new(&terms, tail).marginal()));
            widest = tail;
        }
        Self { sums }
    }

    /// Times a positive `factor`.
    pub fn scaled(&self, factor: f64) -> Self {
        let scaled = |(tail, sum): &(f64, Marginal)| {
            (*tail, Marginal(sum.0.iter().map(|&(value, share)| (factor * value, share)).collect()))
        };
        Self { sums: self.sums.iter().map(scaled).collect() }
    }

    /// The distribution of the sum, true out to the ends of an interval that leaves out `tail`.
    pub fn sum(&self, tail: f64) -> &Marginal {
        let served = self.sums.iter().find(|&&(least, _)| least <= tail);
        &served.unwrap_or(&self.sums[self.sums.len() - 1]).1
    }

    /// The shortest interval that leaves out `tail`. Of several, it is the central one.
    pub fn interval(&self, tail: f64) -> [f64; 2] {
        let sum = self.sum(tail);
        let ends =
            |below: f64| [sum.quantile(below * tail), sum.quantile(1.0 - (1.0 - below) * tail)];
        let width = |below: f64| {
            let [low, high] = ends(below);
            high - low
        };
        let steps = (0..=32).map(|step| f64::from(step) / 32.0).map(|below| (below, width(below)));
        let coarse = steps.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0.5, |(below, _)| below);
        let Ok((fine, least)) = golden::<Infallible>(
            (coarse - 1.0 / 32.0).max(0.0),
            (coarse + 1.0 / 32.0).min(1.0),
            14,
            |below| Ok(width(below)),
        );
        let best = if least < width(coarse) { fine } else { coarse };
        ends(if width(0.5) <= width(best) * (1.0 + 2e-5) { 0.5 } else { best })
    }
}
