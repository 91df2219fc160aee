//! The simplex method for a small packing problem: the most `Σ gain·x` with `A x ≤ 1` and `x ≥ 0`.

/// `columns` holds those of `A`, whose entries are from 0 to 1. Returns the `x` that are not zero.
/// They are feasible whatever rounding has done, as they are scaled to fit at the end.
pub(super) fn pack(columns: &[f64], gains: &[f64]) -> Vec<(usize, f64)> {
    let (count, width) = (gains.len(), gains.len() + 1);
    let height = columns.len() / count;
    // Tucker's tableau: a row for each basic variable, and then the objective's.
    let mut tableau = Vec::with_capacity((height + 1) * width);
    for row in 0..height {
        tableau.extend(columns[row..].iter().step_by(height));
        tableau.push(1.0);
    }
    tableau.extend(gains.iter().map(|gain| -gain));
    tableau.push(0.0);
    let (mut free, mut basic) = (Vec::from_iter(0..count), Vec::from_iter(count..count + height));
    let least_gain = 1e-11 * gains.iter().fold(0.0, |most: f64, &gain| most.max(gain));
    let mut pivot_row = vec![0.0; width];
    for _ in 0..30 + 2 * height {
        let mut entering = (-least_gain, None);
        for (column, &cost) in tableau[height * width..][..count].iter().enumerate() {
            if cost < entering.0 {
                entering = (cost, Some(column));
            }
        }
        let Some(column) = entering.1 else { break };
        let room = |row: usize| tableau[row * width + count] / tableau[row * width + column];
        let rows = (0..height).filter(|row| tableau[row * width + column] > 1e-9);
        let Some(row) = rows.min_by(|&a, &b| room(a).total_cmp(&room(b))) else { break };
        let scale = 1.0 / std::mem::replace(&mut tableau[row * width + column], 1.0);
        pivot_row.iter_mut().zip(&tableau[row * width..]).for_each(|(to, x)| *to = x * scale);
        for entries in tableau.chunks_exact_mut(width) {
            let factor = std::mem::take(&mut entries[column]);
            entries.iter_mut().zip(&pivot_row).for_each(|(entry, x)| *entry -= factor * x);
        }
        tableau[row * width..][..width].copy_from_slice(&pivot_row);
        std::mem::swap(&mut free[column], &mut basic[row]);
    }
    let amounts = basic.iter().enumerate().map(|(row, &j)| (j, tableau[row * width + count]));
    let mut amounts: Vec<_> = amounts.filter(|&(j, x)| j < count && x > 0.0 && x < 2.0).collect();
    let load =
        |row: usize| amounts.iter().map(|&(j, x)| x * columns[j * height + row]).sum::<f64>();
    let fullest = (0..height).map(load).fold(1.0, f64::max);
    amounts.iter_mut().for_each(|amount| amount.1 /= fullest);
    amounts
}
