//! What repairs cost the owner, and what a choice of their dates knows of the survivors.

pub struct Owner {
    /// By detail.
    pub repair_costs: Vec<f64>,
    /// They include the repair. Without them, each detail is repaired at its cautious life.
    pub failure_costs: Option<Vec<f64>>,
    pub discount_rate: f64,
    pub quantile: f64,
    /// Otherwise the truth stays among the candidates, and the quantile is their plain one.
    pub holds_out: bool,
}

impl Owner {
    /// The present cost of repairing a detail after some years.
    pub(super) fn cost(&self, detail: usize, years: f64) -> f64 {
        let rate = self.discount_rate;
        self.repair_costs[detail] * if rate > 0.0 { (-years * rate.ln_1p()).exp() } else { 1.0 }
    }

    /// What a failure costs in repairs, if it is priced. The repair then has a price too.
    pub(super) fn failure_ratio(&self, detail: usize) -> Option<f64> {
        self.failure_costs.as_ref().map(|costs| costs[detail] / self.repair_costs[detail])
    }
}

/// An instance joins the survivors, or leaves them if its weight is negative.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub instance: usize,
    pub weight: f64,
}

/// The survivors' weight, and that of a typical one: `Σw² / Σw`.
#[derive(Clone, Copy)]
pub(super) struct Mass {
    pub total: f64,
    pub typical: f64,
}
