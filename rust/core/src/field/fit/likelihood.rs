//! The restricted likelihood of a stationary field, and its leave-one-out predictions.

use std::f64::consts::TAU;

use faer::Mat;

use crate::field::conditioning::{ALONE, factor};
use crate::field::correlation::{Correlation, Point};
use crate::field::prior::{Dependence, Field, Variable};
use crate::numerics::cholesky::{Cholesky, inner};
use crate::{Control, Error, Result};

/// Readings to fit.
pub struct Sample {
    pub points: Vec<Point>,
    pub values: Vec<f64>,
    pub noise: Vec<f64>,
    /// The terms of the mean, each with a value for every reading.
    pub terms: Vec<Vec<f64>>,
}

/// A sample under one covariance, with the mean at its generalised least-squares estimate.
pub struct Likelihood {
    /// The logarithm of the restricted likelihood.
    pub log: f64,
    /// The field's variance.
    pub variance: f64,
    /// The weight of each term of the mean.
    pub coefficients: Vec<f64>,
    /// The mean square of the whitened residuals, which is one at the likeliest variance.
    pub misfit: f64,
    /// What the covariance is to be multiplied by.
    scale: f64,
    factor: Cholesky,
    /// The whitened residuals.
    residuals: Mat<f64>,
    /// An orthonormal basis of the whitened terms, as rows.
    terms: Mat<f64>,
}

impl Likelihood {
    /// With no `variance`, the likeliest is taken; the readings must then be free of noise.
    pub fn new(
        sample: &Sample,
        correlation: Correlation,
        variance: Option<f64>,
        control: &Control,
    ) -> Result<Self> {
        let (count, trial) = (sample.values.len(), variance.unwrap_or(1.0));
        let variable = Variable {
            mean: vec![0.0; count],
            sd: vec![trial.sqrt(); count],
            dependence: Dependence::Distance(correlation),
            trend: Vec::new(),
            readings: Vec::new(),
        };
        let field = Field {
            points: sample.points.clone(),
            variables: vec![variable],
            cross_correlation: 0.0,
        };
        let sites: Vec<_> = (0..count).map(|i| field.site(i, ALONE[0])).collect();
        let gram =
            |jitter| field.gram(&sites, |i| sample.noise[i].powi(2) + jitter * trial, control);
        let factor = factor(gram, control)?;

        let mut values = Mat::from_fn(count, 1, |i, _| sample.values[i]);
        let mut terms = Mat::from_fn(count, sample.terms.len(), |i, j| sample.terms[j][i]);
        factor.whiten(values.as_mut());
        factor.whiten(terms.as_mut());
        let normal =
            Cholesky::new(inner(terms.as_ref(), terms.as_ref()), control)?.ok_or_else(|| {
                Error::Input("trend: the points cannot determine it; fit without a trend".into())
            })?;
        let mut terms = terms.transpose().to_owned();
        normal.whiten(terms.as_mut());
        let projected = inner(terms.transpose(), values.as_ref());
        let residuals = values - inner(terms.as_ref(), projected.as_ref());
        let coefficients =
            inner(normal.inverse(control)?.as_ref(), projected.as_ref()).col_as_slice(0).to_vec();

        let (freedom, misfit) = ((count - sample.terms.len()) as f64, residuals.squared_norm_l2());
        let scale = if variance.is_some() { 1.0 } else { misfit / freedom };
        let determinants = factor.log_determinant() + normal.log_determinant();
        let log = -0.5 * (freedom * (TAU * scale).ln() + determinants + misfit / scale);
        let misfit = misfit / (freedom * scale);
        Ok(Self {
            log,
            variance: trial * scale,
            coefficients,
            misfit,
            scale,
            factor,
            residuals,
            terms,
        })
    }

    /// Each reading minus its prediction from all the others, and the sd of that difference
    /// (Dubrule, 1983). The sd is infinite where the others cannot determine the trend.
    pub fn leave_one_out(&self, control: &Control) -> Result<(Vec<f64>, Vec<f64>)> {
        let inverse = self.factor.inverse(control)?;
        let weighted = inner(inverse.as_ref(), self.residuals.as_ref());
        let along_terms = inner(self.terms.transpose(), inverse.as_ref());
        let left_out = |i: usize| {
            let whole = inverse.col(i).squared_norm_l2();
            match whole - along_terms.col(i).squared_norm_l2() {
                precision if precision > 1e-12 * whole => {
                    (weighted[(i, 0)] / precision, (self.scale / precision).sqrt())
                }
                _ => (0.0, f64::INFINITY),
            }
        };
        Ok((0..inverse.ncols()).map(left_out).unzip())
    }

    /// Each reading's leave-one-out error over its sd, with the variance estimated without it.
    pub(super) fn studentised_errors(&self, control: &Control) -> Result<Vec<f64>> {
        let (errors, sds) = self.leave_one_out(control)?;
        let freedom = (errors.len() - self.coefficients.len()) as f64;
        let studentised = |(error, sd): (f64, f64)| {
            let rest = (self.misfit * freedom - (error / sd).powi(2)).max(1e-12);
            error / sd * ((freedom - 1.0) / rest).sqrt()
        };
        Ok(errors.into_iter().zip(sds).map(studentised).collect())
    }
}
