//! Finds the sites that conflict with a site, without a list of all the pairs.

use crate::{DesignRequest, squared_distance};

pub struct Conflicts<'a> {
    pub request: DesignRequest<'a>,
    /// The axis along which the outlets spread most, and the sites in order along it.
    axis: usize,
    along: Vec<([f64; 3], usize)>,
    /// The sites of each square, if a square takes only one.
    squares: Vec<Vec<usize>>,
}

impl<'a> Conflicts<'a> {
    pub fn new(request: DesignRequest<'a>) -> Self {
        let sites = request.sites;
        let extent = |axis: &usize| {
            let positions = || sites.iter().map(|site| site.point[*axis]);
            positions().fold(f64::MIN, f64::max) - positions().fold(f64::MAX, f64::min)
        };
        let axis = (0..3).max_by(|a, b| extent(a).total_cmp(&extent(b))).unwrap_or(0);
        let mut along: Vec<_> = sites.iter().map(|site| site.point).zip(0..).collect();
        along.sort_by(|a, b| a.0[axis].total_cmp(&b.0[axis]));

        let mut squares: Vec<Vec<usize>> = Vec::new();
        if request.max_per_square == 1 {
            for (index, site) in sites.iter().enumerate() {
                squares.resize(squares.len().max(site.square + 1), Vec::new());
                squares[site.square].push(index);
            }
        }
        Self { request, axis, along, squares }
    }

    /// The sites that conflict with `site`, each listed once.
    pub fn of(&self, site: usize) -> Vec<usize> {
        let DesignRequest { sites, spacing_km, clashes, .. } = self.request;
        let here = sites[site].point;
        let reach_m = 1000.001 * spacing_km;
        let is_near = |point: [f64; 3]| {
            let squared = squared_distance(here, point);
            squared < reach_m * reach_m && squared.sqrt() / 1000.0 < spacing_km
        };
        let first = self.along.partition_point(|(point, _)| point[self.axis] < here[self.axis] - reach_m);
        let end = self.along.partition_point(|(point, _)| point[self.axis] <= here[self.axis] + reach_m);
        let near = self.along[first..end].iter().filter(|(point, _)| is_near(*point));
        let mut found: Vec<usize> = near.map(|&(_, other)| other).collect();

        let square = self.squares.get(sites[site].square).map_or(&[][..], Vec::as_slice);
        found.extend(square.iter().filter(|&&other| !is_near(sites[other].point)));
        let is_found = |other: usize| {
            is_near(sites[other].point) || (!square.is_empty() && sites[other].square == sites[site].square)
        };
        found.extend(clashes(site).into_iter().filter(|&other| !is_found(other)));
        found.retain(|&other| other != site);
        found
    }
}
