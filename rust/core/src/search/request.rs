//! What is asked of a search.

use std::str::FromStr;

use super::TIE;
use crate::Error;

/// When to stop. With nothing set, the largest value minus cost is sought.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rule {
    /// This many new items if it stands alone, and otherwise at most this many.
    pub count: Option<usize>,
    /// The most that the new items may cost.
    pub budget: Option<f64>,
    /// The value to reach at the least cost.
    pub target: Option<f64>,
    /// Add items while the next one gains this much.
    pub min_gain: Option<f64>,
}

/// What a [`Rule`] asks for, within its limits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Goal {
    /// The largest value, with all of `count` used.
    Count,
    /// The largest value, with nothing added that gains nothing.
    Value,
    Target(f64),
    MinGain(f64),
    Net,
}

impl Rule {
    /// Whether the largest value minus cost is sought.
    pub fn is_open(&self) -> bool {
        self.goal() == Goal::Net
    }

    pub(super) fn goal(&self) -> Goal {
        match *self {
            Rule { target: Some(target), .. } => Goal::Target(target * (1.0 - TIE)),
            Rule { min_gain: Some(gain), .. } => Goal::MinGain(gain),
            Rule { budget: Some(_), .. } => Goal::Value,
            Rule { count: Some(_), .. } => Goal::Count,
            _ => Goal::Net,
        }
    }

    pub(super) fn most_items(&self) -> usize {
        self.count.unwrap_or(usize::MAX)
    }

    /// The budget, with room for rounding: three items at 0.1 fit into 0.3.
    pub(super) fn most_money(&self) -> f64 {
        self.budget.map_or(f64::INFINITY, |budget| budget * (1.0 + TIE))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// Exact where that is quick, and otherwise greedy improved by exchange.
    Auto,
    Greedy,
    Backward,
    Exchange,
    Swarm,
    Exact,
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "auto" => Ok(Self::Auto),
            "greedy" => Ok(Self::Greedy),
            "backward" => Ok(Self::Backward),
            "exchange" => Ok(Self::Exchange),
            "pso" => Ok(Self::Swarm),
            "exact" => Ok(Self::Exact),
            _ => Err(Error::Input(format!("method: there is no method {name:?}"))),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Request {
    /// The price of every item, whether or not it may be chosen.
    pub costs: Vec<f64>,
    /// What is paid once if there is any new item.
    pub setup_cost: f64,
    /// The items that may be chosen, in rising order.
    pub allowed: Vec<usize>,
    /// Items already decided. They are free, and outside the rule's count.
    pub given: Vec<usize>,
    /// A known set of new items for the search to beat. It is ignored if it breaks the rule.
    pub known: Vec<usize>,
    pub rule: Rule,
    pub method: Method,
    pub seed: u64,
    pub swarm_size: usize,
    pub swarm_iterations: usize,
}

impl Request {
    /// A request that may choose any item.
    pub fn new(costs: Vec<f64>, rule: Rule, method: Method) -> Self {
        Self {
            allowed: (0..costs.len()).collect(),
            costs,
            setup_cost: 0.0,
            given: Vec::new(),
            known: Vec::new(),
            rule,
            method,
            seed: 0,
            swarm_size: 40,
            swarm_iterations: 100,
        }
    }
}
