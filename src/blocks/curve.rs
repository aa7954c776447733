//! Characteristics through breakpoints. The points rise in x, and the curve is level beyond its ends.

/// The value at `x` of the straight lines through `points`.
pub(crate) fn interpolate(points: impl IntoIterator<Item = (f64, f64)>, x: f64) -> f64 {
    let mut before = None;
    for (x1, y1) in points {
        match before {
            None if x <= x1 => return y1,
            Some((x0, y0)) if x <= x1 => return y0 + (y1 - y0) * (x - x0) / (x1 - x0),
            _ => before = Some((x1, y1)),
        }
    }
    before.map_or(0.0, |(_, y)| y)
}

/// The value at `x` of a smooth curve through `points` that never overshoots them: a cubic whose slope at
/// each point is the harmonic mean of the slopes on either side.
pub(crate) fn interpolate_smoothly(points: &[(f64, f64)], x: f64) -> f64 {
    let Some(at) = points.windows(2).position(|pair| pair[0].0 < x && x <= pair[1].0) else {
        return interpolate(points.iter().copied(), x);
    };
    let slope = |from: usize| {
        points.get(from..from.saturating_add(2)).map(|pair| (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0))
    };
    let ((x0, y0), (x1, y1)) = (points[at], points[at + 1]);
    let own = (y1 - y0) / (x1 - x0);
    let [start, end] = [at.wrapping_sub(1), at + 1].map(|neighbour| match slope(neighbour).unwrap_or(own) {
        other if other * own > 0.0 => 2.0 * other * own / (other + own),
        _ => 0.0,
    });
    let t = (x - x0) / (x1 - x0);
    y0 + (x - x0) * (start + t * (3.0 * own - 2.0 * start - end + t * (start + end - 2.0 * own)))
}
