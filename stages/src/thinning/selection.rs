//! The sites selected so far, and the checks that another must pass to join them.

use std::collections::HashMap;

use super::overlap::{Overlaps, Shared};
use crate::check::{Check, SPATIAL, Status, encode, object};
use crate::config::{Mode, OverlapMode, OverlapReference, QuotaMode, SpatialSelection};
use crate::delineation::Basin;
use crate::metric::Metric;
use crate::site::Site;
use crate::spatial_index::Spacing;
use crate::text::{count, figure};

/// Supplied polygons nest when they share this much of the smaller.
const NESTED_SHARE: f64 = 0.9;

/// A check, with the selected site that it was made against.
type Outcome = (Check, Option<usize>);

pub struct Selection<'a> {
    rules: &'a SpatialSelection,
    most: Option<u32>,
    sites: &'a [Site],
    basins: &'a [Basin],
    metric: Metric,
    taken: u32,
    overlaps: Overlaps<'a>,
    outlets: Spacing,
    squares: HashMap<(i64, i64), Vec<usize>>,
}

impl<'a> Selection<'a> {
    pub fn new(
        rules: &'a SpatialSelection,
        most: Option<u32>,
        sites: &'a [Site],
        basins: &'a [Basin],
        overlaps: Overlaps<'a>,
        metric: Metric,
    ) -> Self {
        Self {
            rules,
            most,
            sites,
            basins,
            metric,
            taken: 0,
            overlaps,
            outlets: Spacing::new(metric),
            squares: HashMap::new(),
        }
    }

    pub fn add(&mut self, site: usize) {
        self.taken += 1;
        self.overlaps.add(site);
        self.outlets.insert(self.basins[site].outlet.coord(), site);
        if let Some(square) = self.square(site) {
            self.squares.entry(square).or_default().push(site);
        }
    }

    /// Every check that applies. The first that blocks gives the reason.
    pub fn check(&self, site: usize) -> Vec<Outcome> {
        let measures_overlap = self.rules.max_pairwise_basin_overlap_fraction.is_some()
            || self.rules.overlap_mode != OverlapMode::HardReject;
        let comparable = self.taken > 0 && self.basins[site].piece.is_some();
        let shared = if comparable && (measures_overlap || !self.rules.allow_nested_basins) {
            self.overlaps.of(site)
        } else {
            Vec::new()
        };
        let outcomes = [
            self.target_count(),
            (comparable && !self.rules.allow_nested_basins).then(|| self.nesting(&shared)),
            (comparable && measures_overlap).then(|| self.overlap(&shared)),
            self.spacing(site),
            self.quota(site),
        ];
        outcomes
            .into_iter()
            .flatten()
            .map(|(check, rival)| (Check { site: site as u32, ..check }, rival))
            .collect()
    }

    pub fn overlap_fraction(&self, site: usize) -> f64 {
        worst(&self.overlaps.of(site), self.rules.overlap_reference).map_or(0.0, |(_, fraction)| fraction)
    }

    fn target_count(&self) -> Option<Outcome> {
        let most = self.most.filter(|&most| self.taken >= most)?;
        let reason = format!("the selection is full with {}", count(most as usize, "site"));
        Some((
            check("target_count", true, self.taken, most, reason, object! { "selected_count": self.taken }),
            None,
        ))
    }

    fn nesting(&self, shared: &[Shared]) -> Outcome {
        let nested = worst(shared, OverlapReference::SmallerBasin)
            .filter(|&(_, share)| share >= NESTED_SHARE)
            .map(|(shared, _)| shared);
        let other = nested.map(|shared| &self.sites[shared.with].id);
        let reason = match nested.zip(other) {
            Some((shared, other)) if shared.own_km2 > shared.other_km2 => {
                format!("contains the selected basin {other}")
            }
            Some((_, other)) => format!("lies in the selected basin {other}"),
            None => "nests with no selected basin".to_owned(),
        };
        (
            check(
                "basin_nesting",
                nested.is_some(),
                nested.is_some(),
                "not nested",
                reason,
                object! { "nested_site_id": other },
            ),
            nested.map(|shared| shared.with),
        )
    }

    fn overlap(&self, shared: &[Shared]) -> Outcome {
        let limit = self.rules.max_pairwise_basin_overlap_fraction;
        let reference = self.rules.overlap_reference;
        let (rival, fraction) =
            worst(shared, reference).map_or((None, 0.0), |(shared, fraction)| (Some(shared.with), fraction));
        let other = rival.map(|rival| &self.sites[rival].id);
        let exceeded = limit.filter(|&limit| fraction > limit);
        let beyond =
            exceeded.map(|limit| format!(", more than {} %", figure(100.0 * limit))).unwrap_or_default();
        let reason = other.map_or_else(
            || "overlaps no selected basin".to_owned(),
            |other| format!("overlaps {other} by {} %{beyond}", figure(100.0 * fraction)),
        );
        let evidence = object! { "max_overlap_site_id": other, "overlap_reference": reference };
        let strict = check("basin_overlap", exceeded.is_some(), fraction, limit, reason, evidence);
        let lenient = |mode, status, strict| Check { mode, status, blocking: false, ..strict };
        let check = match self.rules.overlap_mode {
            OverlapMode::HardReject => strict,
            OverlapMode::Warning => lenient(
                Mode::Warning,
                if exceeded.is_some() { Status::Warning } else { Status::Passed },
                strict,
            ),
            OverlapMode::Score => Check {
                score: Some(0.0 - fraction),
                weight: Some(1.0),
                ..lenient(Mode::Score, Status::Scored, strict)
            },
            OverlapMode::ReportOnly => lenient(Mode::ReportOnly, Status::Reported, strict),
        };
        (check, rival)
    }

    fn spacing(&self, site: usize) -> Option<Outcome> {
        let limit_km = self.rules.min_outlet_distance_km?;
        let (rival, distance_m) = self.outlets.nearest(self.basins[site].outlet.coord())?;
        let other = &self.sites[rival].id;
        let distance_km = distance_m / 1000.0;
        let under = if distance_km < limit_km { format!(", less than {limit_km} km") } else { String::new() };
        let reason = format!("{} km from the outlet of {other}{under}", figure(distance_km));
        Some((
            check(
                "outlet_spacing",
                distance_km < limit_km,
                distance_km,
                limit_km,
                reason,
                object! { "nearest_site_id": other },
            ),
            Some(rival),
        ))
    }

    fn quota(&self, site: usize) -> Option<Outcome> {
        let square = self.square(site)?;
        let most = self.rules.spatial_quota_max_sites_per_cell;
        let held = self.squares.get(&square).map_or(&[][..], Vec::as_slice);
        let key = format!("grid:{}:{}", square.0, square.1);
        let reason = format!("{key} already holds {} of the {most} allowed", count(held.len(), "site"));
        let evidence = object! { "cell_key": key, "quota_mode": QuotaMode::Grid };
        Some((
            check("spatial_quota", held.len() >= most as usize, held.len(), most, reason, evidence),
            held.last().copied(),
        ))
    }

    /// In degrees, each row of squares takes the width that is true at its middle.
    fn square(&self, site: usize) -> Option<(i64, i64)> {
        let side_m = 1000.0
            * self
                .rules
                .spatial_quota_cell_size_km
                .filter(|_| self.rules.spatial_quota_mode == QuotaMode::Grid)?;
        let outlet = self.basins[site].outlet;
        let (_, north_m) = self.metric.scale_m(0.0);
        let row = (outlet.y * north_m / side_m).floor();
        let (east_m, _) = self.metric.scale_m((row + 0.5) * side_m / north_m);
        Some(((outlet.x * east_m / side_m).floor() as i64, row as i64))
    }
}

fn check(
    id: &str,
    failed: bool,
    value: impl serde::Serialize,
    threshold: impl serde::Serialize,
    reason: String,
    evidence: String,
) -> Check {
    let id = id.to_owned();
    let family = SPATIAL.to_owned();
    let status = if failed { Status::Failed } else { Status::Passed };
    Check {
        id,
        family,
        mode: Mode::HardReject,
        status,
        blocking: failed,
        value: encode(&value),
        threshold: encode(&threshold),
        reason,
        evidence,
        ..Check::default()
    }
}

/// The first of the largest overlaps, with its fraction.
fn worst(shared: &[Shared], reference: OverlapReference) -> Option<(Shared, f64)> {
    let fraction = |shared: &Shared| {
        shared.common_km2
            / match reference {
                OverlapReference::SmallerBasin => shared.own_km2.min(shared.other_km2),
                OverlapReference::Candidate => shared.own_km2,
                OverlapReference::Selected => shared.other_km2,
            }
    };
    shared.iter().map(|shared| (*shared, fraction(shared))).min_by(|a, b| b.1.total_cmp(&a.1))
}
