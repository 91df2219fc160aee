//! Functions of one variable that are known at rising nodes: interpolation, and minima.

#[derive(Clone, Debug)]
pub struct Grid(pub Vec<f64>);

/// Nodes with their weights.
pub type Stencil<const N: usize> = [(usize, f64); N];

/// Nodes that a search for a minimum looks at before it closes in.
const SCAN: usize = 48;

impl Grid {
    pub fn last(&self) -> f64 {
        self.0[self.0.len() - 1]
    }

    /// The last node at or before `x`, or else the first.
    pub fn floor(&self, x: f64) -> usize {
        self.0.partition_point(|&node| node <= x).saturating_sub(1)
    }

    /// Linear interpolation, constant past the ends.
    pub fn line(&self, x: f64) -> Stencil<2> {
        let node = self.floor(x);
        let Some(next) = self.0.get(node + 1) else { return [(node, 1.0), (node, 0.0)] };
        let share = ((x - self.0[node]) / (next - self.0[node])).max(0.0);
        [(node, 1.0 - share), (node + 1, share)]
    }

    /// Quadratic interpolation through the nearest nodes.
    pub fn around(&self, x: f64) -> Stencil<3> {
        let [(node, share), _] = self.line(x);
        self.parabola(node.saturating_sub(usize::from(share < 0.5)).min(self.0.len() - 3), x)
    }

    /// Interpolation that uses no node before the floor of `x`.
    pub fn ahead(&self, x: f64) -> Stencil<3> {
        let [first, second] = self.line(x);
        if first.0 + 2 < self.0.len() {
            self.parabola(first.0, x)
        } else {
            [first, second, (first.0, 0.0)]
        }
    }

    fn parabola(&self, first: usize, x: f64) -> Stencil<3> {
        let (x, nodes) = (x.clamp(self.0[0], self.last()), &self.0[first..]);
        let factor =
            |own: usize, other: usize| (x - nodes[other % 3]) / (nodes[own] - nodes[other % 3]);
        [0, 1, 2].map(|own| (first + own, factor(own, own + 1) * factor(own, own + 2)))
    }

    /// Where a function of the node is least from `least` up to the node `last`, and its value
    /// there. The place between nodes comes from a parabola. The function must be finite from the
    /// node at or before `least`.
    pub fn minimum(
        &self,
        least: f64,
        last: usize,
        mut value: impl FnMut(usize) -> f64,
    ) -> (f64, f64) {
        let least = least.min(self.last());
        let lowest = self.floor(least).min(self.0.len() - 3);
        let last = last.clamp(lowest + 2, self.0.len() - 1);
        let first = if self.0[lowest] < least { (self.floor(least) + 1).min(last) } else { lowest };
        let mut stride = (last - first).div_ceil(SCAN).max(1);
        let mut best = (value(last), last);
        let mut consider = |node: usize, best: &mut (f64, usize)| {
            let found = value(node);
            if found < best.0 {
                *best = (found, node);
            }
        };
        (first..last).step_by(stride).for_each(|node| consider(node, &mut best));
        while stride > 1 {
            stride = stride.div_ceil(2);
            for node in [best.1.saturating_sub(stride).max(first), (best.1 + stride).min(last)] {
                consider(node, &mut best);
            }
        }

        let start = best.1.saturating_sub(1).clamp(lowest, last - 2);
        let (x, y) = (
            &self.0[start..],
            [0, 1, 2].map(
                |offset| if start + offset == best.1 { best.0 } else { value(start + offset) },
            ),
        );
        let slope = (y[1] - y[0]) / (x[1] - x[0]);
        let bend = ((y[2] - y[1]) / (x[2] - x[1]) - slope) / (x[2] - x[0]);
        let vertex = if bend > 0.0 { 0.5 * (x[0] + x[1] - slope / bend) } else { x[0] };
        let place = vertex.clamp(x[0], x[2]).max(least);
        let found = y[0] + (place - x[0]) * (slope + bend * (place - x[1]));
        if found < best.0 { (place, found) } else { (self.0[best.1], best.0) }
    }
}

/// The least `x` from `low` to `high` at which a condition starts to hold, to within `2⁻ˢᵗᵉᵖˢ` of
/// that range.
pub fn bisect(mut low: f64, mut high: f64, steps: usize, holds: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..steps {
        let middle = low.midpoint(high);
        *(if holds(middle) { &mut high } else { &mut low }) = middle;
    }
    high
}

/// Golden-section search between two ends. Returns the place and the value.
pub fn golden<E>(
    mut low: f64,
    mut high: f64,
    steps: usize,
    mut value: impl FnMut(f64) -> Result<f64, E>,
) -> Result<(f64, f64), E> {
    const SHARE: f64 = 0.381_966_011_250_105_1;
    let start = low + SHARE * (high - low);
    let mut best = (start, value(start)?);
    for _ in 0..steps {
        let far = if high - best.0 > best.0 - low { high } else { low };
        let place = best.0 + SHARE * (far - best.0);
        let found = value(place)?;
        let loser =
            if found < best.1 { std::mem::replace(&mut best, (place, found)).0 } else { place };
        *(if loser < best.0 { &mut low } else { &mut high }) = loser;
    }
    Ok(best)
}
