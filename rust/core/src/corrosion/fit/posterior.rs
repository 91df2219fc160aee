//! Each location's thickness and rate at one time, given the history.
//!
//! Each draw of the sds gives a Gaussian. The wall is the Gaussian with the mean and the covariance
//! of their mixture: a dense matrix for each block, plus `G Gᵀ` for what the blocks share.

use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Mat, Par};
use rayon::prelude::*;

use super::likelihood::{Evidence, Terms, Whitened};
use super::model::{Block, DRIFT, ERROR, History, Kernel, OWN, Quantity, Site, Spreads, WALL};
use crate::corrosion::normals::{Purpose, Stream};
use crate::corrosion::wall::{Covariances, Variances, Wall, correlated, independent, product};
use crate::numerics::cholesky::inner;
use crate::{Control, Result};

pub struct FittedWall {
    /// Each location's mean thickness, less its level's prior mean, and its mean rate.
    pub means: Vec<[f64; 2]>,
    /// The mean and the sd of each survey's bias, and first those of the wall's own rate.
    pub shared: Vec<[f64; 2]>,
    sites: Vec<Site>,
    /// The root mean square of each sd.
    spreads: Spreads,
    lists: Vec<Vec<usize>>,
    /// Each location's block, and its place there.
    places: Vec<(usize, usize)>,
    /// For each block, the covariance of its locations' thickness and rate, which alternate.
    within: Vec<Mat<f64>>,
    /// `Gᵀ`, whose columns alternate likewise.
    across: Mat<f64>,
    variances: Vec<Variances>,
}

/// One block before the wall's terms are known.
struct Local {
    quantities: Vec<Quantity>,
    covariance: Mat<f64>,
    /// For each draw: what the readings explain of each term's weight, and last the mean.
    explained: Vec<Mat<f64>>,
    evidence: Vec<Evidence>,
}

impl Local {
    fn new(
        history: &History,
        block: &Block,
        quantities: Vec<Quantity>,
        draws: &[Spreads],
        control: &Control,
    ) -> Result<Self> {
        let size = quantities.len();
        let of_draw = |spreads: &Spreads| {
            control.check()?;
            let kernel = Kernel::new(history, spreads, block);
            let whitened = Whitened::new(&kernel, block)?;
            let entry = |i: usize, j: usize| kernel.between(&block.readings[i], &quantities[j]);
            let mut known = Mat::from_fn(block.readings.len(), size, entry);
            solve_lower_triangular_in_place(whitened.factor.as_ref(), known.as_mut(), Par::Seq);
            let prior =
                Mat::from_fn(size, size, |i, j| kernel.between(&quantities[i], &quantities[j]));
            let explained = inner(whitened.columns.as_ref(), known.as_ref());
            Ok((prior - inner(known.as_ref(), known.as_ref()), explained, whitened.evidence()))
        };
        let found: Vec<_> = draws.par_iter().map(of_draw).collect::<Result<_>>()?;
        let (mut covariance, mut explained, mut evidence) =
            (Mat::zeros(size, size), vec![], vec![]);
        for (left, weights, said) in found {
            covariance += left * (1.0 / draws.len() as f64);
            explained.push(weights);
            evidence.push(said);
        }
        Ok(Self { quantities, covariance, explained, evidence })
    }
}

impl FittedWall {
    /// `lists` holds each location once, and `parts` has each location's part at `time`.
    pub fn new(
        history: &History,
        lists: Vec<Vec<usize>>,
        draws: &[Spreads],
        parts: &[usize],
        time: f64,
        control: &Control,
    ) -> Result<Self> {
        let local = |block: &Block| {
            let both = |(place, &location): (usize, &usize)| {
                [
                    history.thickness(parts[location], place, time),
                    history.rate(parts[location], place, time),
                ]
            };
            let quantities = block.locations.iter().enumerate().flat_map(both).collect();
            Local::new(history, block, quantities, draws, control)
        };
        let locals: Vec<Local> =
            history.blocks(&lists).par_iter().map(local).collect::<Result<_>>()?;
        let terms: Vec<Terms> = (draws.iter().enumerate())
            .map(|(draw, spreads)| {
                let each = locals.iter().map(|local| &local.evidence[draw]);
                Evidence::sum(history, each).terms(history, spreads)
            })
            .collect::<Result<_>>()?;

        let spreads = averaged(draws);
        let (count, size, share) =
            (draws.len(), history.terms(), (draws.len() as f64).sqrt().recip());
        // For each draw, a row for each term and one for its mean; last, the drift since then.
        let mut across = Mat::zeros(count * (size + 1) + 1, 2 * parts.len());
        let unseen = (time - history.knots[history.knots.len() - 1]).max(0.0).sqrt();
        let (mut means, mut places) = (vec![[0.0; 2]; parts.len()], vec![(0, 0); parts.len()]);
        for (block, local) in locals.iter().enumerate() {
            control.check()?;
            let quantities = &local.quantities;
            let loadings =
                Mat::from_fn(size, quantities.len(), |i, j| history.loading(&quantities[j], i));
            for (draw, terms) in terms.iter().enumerate() {
                let (explained, mean) = local.explained[draw].as_ref().split_at_row(size);
                let weights = &loadings - explained;
                let mean = mean + inner(terms.mean.as_ref(), weights.as_ref());
                let spread = product(terms.root.as_ref(), weights.as_ref());
                for (j, quantity) in quantities.iter().enumerate() {
                    let column = across.col_as_slice_mut(2 * quantity.location + j % 2);
                    let own = spread.col_as_slice(j).iter().chain([&mean[(0, j)]]);
                    column[draw * (size + 1)..]
                        .iter_mut()
                        .zip(own)
                        .for_each(|(a, b)| *a = b * share);
                    means[quantity.location][j % 2] += mean[(0, j)] / count as f64;
                    places[quantity.location] = (block, quantity.place);
                }
            }
        }
        for (j, mean) in means.iter().flatten().enumerate() {
            (0..count).for_each(|draw| across[(draw * (size + 1) + size, j)] -= mean * share);
            across[(count * (size + 1), j)] = f64::from(j % 2 == 0)
                * unseen
                * spreads.sd[WALL][DRIFT]
                * history.sites[j / 2].pace;
        }
        let shared =
            std::iter::once(1).chain((2..size).step_by(2)).map(|term| moments(&terms, term));
        let mut wall = Self {
            means,
            shared: shared.collect(),
            sites: history.sites.clone(),
            spreads,
            lists,
            places,
            within: locals.into_iter().map(|local| local.covariance).collect(),
            across,
            variances: Vec::new(),
        };
        wall.variances = (0..parts.len()).map(|location| wall.own_variances(location)).collect();
        Ok(wall)
    }

    /// The same wall in the user's units, given those of the fit.
    pub fn rescaled(mut self, thickness: f64, time: f64) -> Self {
        let factors = [thickness, thickness / time];
        for [level, rate] in &mut self.means {
            (*level, *rate) = (*level * factors[0], *rate * factors[1]);
        }
        for (place, moments) in self.shared.iter_mut().enumerate() {
            *moments = moments.map(|moment| moment * factors[usize::from(place == 0)]);
        }
        for matrix in &mut self.within {
            let entry = |i: usize, j: usize| matrix[(i, j)] * factors[i % 2] * factors[j % 2];
            *matrix = Mat::from_fn(matrix.nrows(), matrix.ncols(), entry);
        }
        for j in 0..self.across.ncols() {
            self.across.col_as_slice_mut(j).iter_mut().for_each(|entry| *entry *= factors[j % 2]);
        }
        for sd in &mut self.spreads.sd {
            let units = [thickness, factors[1], thickness / time.sqrt(), thickness];
            sd.iter_mut().zip(units).for_each(|(sd, unit)| *sd *= unit);
        }
        self.variances =
            (0..self.places.len()).map(|location| self.own_variances(location)).collect();
        self
    }

    /// The covariance of the drift and of the bias at two locations, without the wall's share.
    fn ahead(&self, first: usize, second: usize) -> [f64; 2] {
        let shared = self.spreads.shared(self.sites[first].distance(&self.sites[second]));
        let own = f64::from(first == second) * self.spreads.sd[OWN][DRIFT].powi(2);
        [(shared[DRIFT] + own) * self.sites[first].pace * self.sites[second].pace, shared[ERROR]]
    }

    /// The sd of the drift and of the bias that a location shares with the whole wall.
    fn common(&self, location: usize) -> [f64; 2] {
        [self.spreads.sd[WALL][DRIFT] * self.sites[location].pace, self.spreads.sd[WALL][ERROR]]
    }

    fn own_variances(&self, location: usize) -> Variances {
        let (block, place) = self.places[location];
        let entry = |a: usize, b: usize| {
            let [first, second] = [a, b].map(|j| self.across.col_as_slice(2 * location + j));
            self.within[block][(2 * place + a, 2 * place + b)]
                + crate::numerics::simd::dot(first, second)
        };
        let ([drift, bias], wall) = (self.ahead(location, location), self.common(location));
        Variances {
            thickness: entry(0, 0).max(0.0),
            thickness_rate: entry(0, 1),
            rate: entry(1, 1).max(0.0),
            drift: drift + wall[0].powi(2),
            bias: bias + wall[1].powi(2),
        }
    }
}

fn averaged(draws: &[Spreads]) -> Spreads {
    let mean =
        |of: &dyn Fn(&Spreads) -> f64| draws.iter().map(of).sum::<f64>() / draws.len() as f64;
    Spreads {
        sd: std::array::from_fn(|i| std::array::from_fn(|j| mean(&|s| s.sd[i][j].powi(2)).sqrt())),
        length: mean(&|spreads| spreads.length.ln()).exp(),
    }
}

/// The mean and the sd of one of the wall's terms, over the draws.
fn moments(draws: &[Terms], term: usize) -> [f64; 2] {
    let count = draws.len() as f64;
    let mean = draws.iter().map(|terms| terms.mean[(term, 0)]).sum::<f64>() / count;
    let square =
        |t: &Terms| t.root.col(term).squared_norm_l2() + (t.mean[(term, 0)] - mean).powi(2);
    [mean, (draws.iter().map(square).sum::<f64>() / count).sqrt()]
}

impl Wall for FittedWall {
    fn variances(&self) -> &[Variances] {
        &self.variances
    }

    fn covariances(&self, rows: &[usize], columns: &[usize]) -> Covariances {
        let gathered = |locations: &[usize]| {
            let mut matrix = Mat::zeros(self.across.nrows(), 2 * locations.len());
            for j in 0..matrix.ncols() {
                let column = self.across.col_as_slice(2 * locations[j / 2] + j % 2);
                matrix.col_as_slice_mut(j).copy_from_slice(column);
            }
            matrix
        };
        let shared = inner(gathered(rows).as_ref(), gathered(columns).as_ref());
        let state = |a: usize, b: usize| {
            Mat::from_fn(rows.len(), columns.len(), |i, j| {
                let ((block, p), (other, q)) = (self.places[rows[i]], self.places[columns[j]]);
                let own =
                    if block == other { self.within[block][(2 * p + a, 2 * q + b)] } else { 0.0 };
                own + shared[(2 * i + a, 2 * j + b)]
            })
        };
        let ahead = |which: usize| {
            Mat::from_fn(rows.len(), columns.len(), |i, j| {
                let wall = self.common(rows[i])[which] * self.common(columns[j])[which];
                wall + self.ahead(rows[i], columns[j])[which]
            })
        };
        Covariances {
            thickness: state(0, 0),
            thickness_rate: state(0, 1),
            rate_thickness: state(1, 0),
            rate: state(1, 1),
            drift: ahead(0),
            bias: ahead(1),
        }
    }

    fn block(&self, location: usize) -> Option<usize> {
        Some(self.places[location].0)
    }

    fn sample(
        &self,
        elapsed: f64,
        count: usize,
        noise: Option<f64>,
        seed: u64,
        control: &Control,
    ) -> Result<Mat<f64>> {
        let stream = Stream::new(seed, Purpose::Sample);
        let mut random = stream.generator();
        let rank = self.across.nrows();
        let weights =
            Mat::from_fn(self.places.len(), rank + 2, |location, i| match i.checked_sub(rank) {
                None => {
                    self.across[(i, 2 * location)] - elapsed * self.across[(i, 2 * location + 1)]
                }
                Some(0) => self.common(location)[0] * elapsed.sqrt(),
                Some(_) => noise.map_or(0.0, |_| self.common(location)[1]),
            });
        let mut draws = Mat::zeros(self.places.len(), count);
        for start in (0..count).step_by(1024) {
            control.check()?;
            let numbers = independent(rank + 2, 1024.min(count - start), &mut random);
            let mut some = draws.as_mut().subcols_mut(start, numbers.ncols());
            some.copy_from(product(weights.as_ref(), numbers.as_ref()));
        }
        for (block, list) in self.lists.iter().enumerate() {
            control.check()?;
            let mut random = Stream { component: block, task: 1, ..stream }.generator();
            let ahead = |which: usize| {
                Mat::from_fn(list.len(), list.len(), |i, j| self.ahead(list[i], list[j])[which])
            };
            let state = correlated(self.within[block].clone(), count, &mut random)?;
            let mut rest = correlated(ahead(0), count, &mut random)? * elapsed.sqrt();
            if let Some(noise) = noise {
                rest += correlated(ahead(1), count, &mut random)?;
                rest += independent(list.len(), count, &mut random) * noise;
            }
            for draw in 0..count {
                for (place, &location) in list.iter().enumerate() {
                    let (level, rate) = (state[(2 * place, draw)], state[(2 * place + 1, draw)]);
                    draws[(location, draw)] += level - elapsed * rate + rest[(place, draw)];
                }
            }
        }
        Ok(draws)
    }
}
