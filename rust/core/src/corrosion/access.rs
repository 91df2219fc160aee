//! What must be opened before some locations can be read.

/// Prices that are paid once for all the items behind them, such as that of a scaffold.
#[derive(Clone, Debug)]
pub struct Access {
    /// For each item.
    pub of: Vec<Option<usize>>,
    pub costs: Vec<f64>,
}

impl Access {
    pub(super) fn opened_by(&self, items: &[usize]) -> Vec<bool> {
        let mut is_open = vec![false; self.costs.len()];
        items.iter().filter_map(|&item| self.of[item]).for_each(|access| is_open[access] = true);
        is_open
    }

    /// The price of the accesses that are open, beyond those that the `given` items need.
    pub(super) fn bill(&self, is_open: &[bool], given: &[usize]) -> f64 {
        let paid = self.opened_by(given);
        (0..paid.len()).filter(|&a| is_open[a] && !paid[a]).fold(0.0, |sum, a| sum + self.costs[a])
    }
}
