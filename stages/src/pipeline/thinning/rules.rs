//! The sites selected so far, and the rules that another site must pass to join them.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::overlap::{Overlaps, SharedArea};
use crate::config::{Mode, OverlapMode, OverlapReference, QuotaMode, SpatialSelectionKeys};
use crate::io::write::table::raw_json;
use crate::model::basin::Basin;
use crate::model::check::{Check, CriterionId, Family, Measure, Status};
use crate::model::decision::{OVERRIDE, TARGET_COUNT};
use crate::model::site::Site;
use crate::spatial::index::Spacing;
use crate::spatial::metric::Metric;
use crate::text::{count, figure};

const NESTING: CriterionId = CriterionId::new("basin_nesting");
const OVERLAP: CriterionId = CriterionId::new("basin_overlap");
const SPACING: CriterionId = CriterionId::new("outlet_spacing");
const QUOTA: CriterionId = CriterionId::new("spatial_quota");

/// Why each rule rejects a site, in a few words for legends and summaries.
pub static LABELS: [(CriterionId, &str); 6] = [
    (OVERRIDE, "excluded by you"),
    (TARGET_COUNT, "selection full"),
    (NESTING, "nests with a selected basin"),
    (OVERLAP, "overlaps a selected basin"),
    (SPACING, "too near a selected outlet"),
    (QUOTA, "grid quota reached"),
];

/// For a selection that falls short: what the sites that each rule rejected were, and what to change.
pub static SHORTFALLS: [(CriterionId, &str, &str); 5] = [
    (OVERRIDE, "excluded", "see `input.overrides_csv`"),
    (NESTING, "nested with a selected basin", "set `spatial_selection.allow_nested_basins`"),
    (
        OVERLAP,
        "overlapping a selected basin",
        "raise `spatial_selection.max_pairwise_basin_overlap_fraction`",
    ),
    (SPACING, "too near a selected outlet", "lower `spatial_selection.min_outlet_distance_km`"),
    (QUOTA, "in a full square of the grid", "raise `spatial_selection.spatial_quota_max_sites_per_cell`"),
];

/// Two supplied polygons nest if they share this much of the smaller one.
const NESTED_SHARE: f64 = 0.9;

/// The result of one rule on one site.
pub struct Ruling {
    pub check: Check,
    pub details: RuleDetails,
    /// The selected site that it was compared with.
    pub rival: Option<usize>,
}

impl Ruling {
    /// The user's own decision, written at `place`.
    pub fn of_override(site: usize, excludes: bool, reason: &str, place: &str) -> Self {
        let action = if excludes { "exclude" } else { "include" };
        let check = Check { value: action.into(), ..check(site, OVERRIDE, excludes, reason.to_owned()) };
        Self { check, details: RuleDetails::Override(OverrideDetails { row: place.to_owned() }), rival: None }
    }
}

/// What the audit files record of a rule's check, under `evidence_json`.
#[derive(Serialize, Deserialize)]
pub enum RuleDetails {
    Count(CountDetails),
    Nesting(NestingDetails),
    Overlap(OverlapDetails),
    Spacing(SpacingDetails),
    Quota(QuotaDetails),
    Override(OverrideDetails),
}

#[derive(Serialize, Deserialize)]
pub struct OverrideDetails {
    row: String,
}

#[derive(Serialize, Deserialize)]
pub struct CountDetails {
    selected_count: usize,
}

#[derive(Serialize, Deserialize)]
pub struct NestingDetails {
    nested_site_id: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub struct OverlapDetails {
    max_overlap_site_id: Option<String>,
    overlap_reference: OverlapReference,
}

#[derive(Serialize, Deserialize)]
pub struct SpacingDetails {
    nearest_site_id: String,
}

#[derive(Serialize, Deserialize)]
pub struct QuotaDetails {
    cell_key: String,
    quota_mode: QuotaMode,
}

impl RuleDetails {
    pub fn json(&self) -> Box<RawValue> {
        match self {
            Self::Count(details) => raw_json(details),
            Self::Nesting(details) => raw_json(details),
            Self::Overlap(details) => raw_json(details),
            Self::Spacing(details) => raw_json(details),
            Self::Quota(details) => raw_json(details),
            Self::Override(details) => raw_json(details),
        }
    }
}

pub struct SelectedSet<'a> {
    keys: &'a SpatialSelectionKeys,
    most: Option<u32>,
    sites: &'a [Site],
    basins: &'a [Basin],
    metric: &'a Metric,
    len: usize,
    overlaps: Overlaps<'a>,
    outlets: Spacing,
    /// The selected sites in each square of the quota grid.
    squares: HashMap<(i64, i64), Vec<usize>>,
}

impl<'a> SelectedSet<'a> {
    pub fn new(
        keys: &'a SpatialSelectionKeys,
        most: Option<u32>,
        sites: &'a [Site],
        basins: &'a [Basin],
        overlaps: Overlaps<'a>,
        metric: &'a Metric,
    ) -> Self {
        let outlets = Spacing::new(metric);
        Self { keys, most, sites, basins, metric, len: 0, overlaps, outlets, squares: HashMap::new() }
    }

    pub fn add(&mut self, site: usize) {
        self.len += 1;
        self.overlaps.add(site);
        self.outlets.insert(self.basins[site].outlet.coord(), site);
        if let Some(square) = self.square(site) {
            self.squares.entry(square).or_default().push(site);
        }
    }

    /// Checks a site against every rule that applies.
    pub fn check(&self, site: usize) -> Vec<Ruling> {
        let is_comparable = self.len > 0 && self.basins[site].piece.is_some();
        let checks_nesting = is_comparable && !self.keys.allow_nested_basins;
        let checks_overlap = is_comparable
            && (self.keys.max_pairwise_basin_overlap_fraction.is_some()
                || self.keys.overlap_mode != OverlapMode::HardReject);
        let shared = if checks_nesting || checks_overlap { self.overlaps.of(site) } else { Vec::new() };
        let rulings = [
            self.target_count(site),
            checks_nesting.then(|| self.nesting(site, &shared)),
            checks_overlap.then(|| self.overlap(site, &shared)),
            self.spacing(site),
            self.quota(site),
        ];
        rulings.into_iter().flatten().collect()
    }

    /// A site's largest overlap with a selected basin.
    pub fn overlap_fraction(&self, site: usize) -> f64 {
        largest(&self.overlaps.of(site), self.keys.overlap_reference).map_or(0.0, |(_, fraction)| fraction)
    }

    fn target_count(&self, site: usize) -> Option<Ruling> {
        let most = self.most? as usize;
        if self.len < most {
            return None;
        }
        let reason = format!("the selection is full with {}", count(most, "site"));
        Some(Ruling {
            check: Check {
                value: self.len.into(),
                threshold: most.into(),
                ..check(site, TARGET_COUNT, true, reason)
            },
            details: RuleDetails::Count(CountDetails { selected_count: self.len }),
            rival: None,
        })
    }

    fn nesting(&self, site: usize, shared: &[SharedArea]) -> Ruling {
        let nested = match largest(shared, OverlapReference::SmallerBasin) {
            Some((shared, share)) if share >= NESTED_SHARE => Some(shared),
            _ => None,
        };
        let reason = match nested {
            Some(shared) if shared.own_km2 > shared.other_km2 => {
                format!("contains the selected basin {}", self.sites[shared.with].id)
            }
            Some(shared) => format!("lies in the selected basin {}", self.sites[shared.with].id),
            None => "nests with no selected basin".to_owned(),
        };
        let rival = nested.map(|shared| shared.with);
        let nests = rival.is_some();
        Ruling {
            check: Check {
                value: nests.into(),
                threshold: "not nested".into(),
                ..check(site, NESTING, nests, reason)
            },
            details: RuleDetails::Nesting(NestingDetails { nested_site_id: self.id_of(rival) }),
            rival,
        }
    }

    fn overlap(&self, site: usize, shared: &[SharedArea]) -> Ruling {
        let limit = self.keys.max_pairwise_basin_overlap_fraction;
        let overlap_reference = self.keys.overlap_reference;
        let largest = largest(shared, overlap_reference);
        let rival = largest.map(|(shared, _)| shared.with);
        let fraction = largest.map_or(0.0, |(_, fraction)| fraction);
        let exceeded = limit.filter(|&limit| fraction > limit);
        let mut reason = match rival {
            Some(rival) => format!("overlaps {} by {} %", self.sites[rival].id, figure(100.0 * fraction)),
            None => "overlaps no selected basin".to_owned(),
        };
        if let Some(limit) = exceeded {
            reason += &format!(", more than {} %", figure(100.0 * limit));
        }

        let (mode, status) = match self.keys.overlap_mode {
            OverlapMode::HardReject if exceeded.is_some() => (Mode::HardReject, Status::Failed),
            OverlapMode::HardReject => (Mode::HardReject, Status::Passed),
            OverlapMode::Warning if exceeded.is_some() => (Mode::Warning, Status::Warning),
            OverlapMode::Warning => (Mode::Warning, Status::Passed),
            OverlapMode::Score => (Mode::Score, Status::Scored),
            OverlapMode::ReportOnly => (Mode::ReportOnly, Status::Reported),
        };
        let is_scored = status == Status::Scored;
        let check = Check {
            mode,
            status,
            value: fraction.into(),
            threshold: limit.into(),
            // Negating would write no overlap as -0.
            score: is_scored.then_some(0.0 - fraction),
            weight: is_scored.then_some(1.0),
            ..check(site, OVERLAP, status == Status::Failed, reason)
        };
        let details = OverlapDetails { max_overlap_site_id: self.id_of(rival), overlap_reference };
        Ruling { check, details: RuleDetails::Overlap(details), rival }
    }

    fn spacing(&self, site: usize) -> Option<Ruling> {
        let limit_km = self.keys.min_outlet_distance_km?;
        let (rival, distance_m) = self.outlets.nearest(self.basins[site].outlet.coord())?;
        let nearest_site_id = self.sites[rival].id.clone();
        let distance_km = distance_m / 1000.0;
        let is_too_near = distance_km < limit_km;
        let mut reason = format!("{} km from the outlet of {nearest_site_id}", figure(distance_km));
        if is_too_near {
            reason += &format!(", less than {limit_km} km");
        }
        let check = check(site, SPACING, is_too_near, reason);
        Some(Ruling {
            check: Check { value: distance_km.into(), threshold: limit_km.into(), ..check },
            details: RuleDetails::Spacing(SpacingDetails { nearest_site_id }),
            rival: Some(rival),
        })
    }

    fn quota(&self, site: usize) -> Option<Ruling> {
        let (col, row) = self.square(site)?;
        let most = self.keys.spatial_quota_max_sites_per_cell as usize;
        let held = self.squares.get(&(col, row)).map_or(&[][..], Vec::as_slice);
        let cell_key = format!("grid:{col}:{row}");
        let reason = format!("{cell_key} already holds {} of the {most} allowed", count(held.len(), "site"));
        let check = check(site, QUOTA, held.len() >= most, reason);
        Some(Ruling {
            check: Check { value: held.len().into(), threshold: most.into(), ..check },
            details: RuleDetails::Quota(QuotaDetails { cell_key, quota_mode: QuotaMode::Grid }),
            rival: held.last().copied(),
        })
    }

    fn square(&self, site: usize) -> Option<(i64, i64)> {
        quota_square(self.keys, self.metric, &self.basins[site])
    }

    fn id_of(&self, site: Option<usize>) -> Option<String> {
        Some(self.sites[site?].id.clone())
    }
}

/// The column and row of a basin's square in the quota grid.
pub fn quota_square(keys: &SpatialSelectionKeys, metric: &Metric, basin: &Basin) -> Option<(i64, i64)> {
    let side_km = keys.spatial_quota_cell_size_km.filter(|_| keys.spatial_quota_mode == QuotaMode::Grid)?;
    Some(metric.square(basin.outlet.coord(), 1000.0 * side_km))
}

fn hard_overlap_limit(keys: &SpatialSelectionKeys) -> Option<f64> {
    keys.max_pairwise_basin_overlap_fraction.filter(|_| keys.overlap_mode == OverlapMode::HardReject)
}

/// Whether any two basins could be kept from both being selected.
pub fn limits_basins(keys: &SpatialSelectionKeys) -> bool {
    !keys.allow_nested_basins || hard_overlap_limit(keys).is_some()
}

/// Whether the rules on nesting and overlap reject a basin for the area that it shares with a selected one.
pub fn forbids(keys: &SpatialSelectionKeys, shared: &SharedArea) -> bool {
    let nests = !keys.allow_nested_basins && fraction(shared, OverlapReference::SmallerBasin) >= NESTED_SHARE;
    nests || hard_overlap_limit(keys).is_some_and(|limit| fraction(shared, keys.overlap_reference) > limit)
}

/// A check in the mode `hard_reject`, without its value and threshold.
fn check(site: usize, rule: CriterionId, fails: bool, reason: String) -> Check {
    Check {
        site: site as u32,
        criterion: rule,
        family: Family::SpatialSelection,
        mode: Mode::HardReject,
        status: if fails { Status::Failed } else { Status::Passed },
        blocking: fails,
        value: Measure::Unknown,
        threshold: Measure::Unknown,
        score: None,
        weight: None,
        reason,
        details_row: 0,
        source: None,
        evidence_ref: None,
    }
}

/// The largest overlap, with its fraction of the reference area. The first wins a tie.
fn largest(shared: &[SharedArea], reference: OverlapReference) -> Option<(SharedArea, f64)> {
    shared.iter().map(|shared| (*shared, fraction(shared, reference))).min_by(|a, b| b.1.total_cmp(&a.1))
}

fn fraction(shared: &SharedArea, reference: OverlapReference) -> f64 {
    let reference_km2 = match reference {
        OverlapReference::SmallerBasin => shared.own_km2.min(shared.other_km2),
        OverlapReference::Candidate => shared.own_km2,
        OverlapReference::Selected => shared.other_km2,
    };
    shared.common_km2 / reference_km2
}
