//! The sites selected so far, and the rules that another site must pass to join them.

use std::collections::{HashMap, HashSet};

use serde_json::json;
use sitesel_base::text::{count, figure, json_text};
use sitesel_config::{Mode, OverlapMode, OverlapReference, QuotaMode, SpatialSelectionKeys};
use sitesel_model::basin::NESTED_SHARE;
use sitesel_model::check::{Check, CheckRow, CriterionId, Family, Status};
use sitesel_model::decision::{OVERRIDE, TARGET_COUNT};
use sitesel_model::index::SiteIndex;
use sitesel_model::measure::Measure;
use sitesel_model::reason::Reason;
use sitesel_model::site_table::{SiteRow, SiteTable};
use sitesel_spatial::index::Spacing;
use smol_str::SmolStr;

use super::inputs::ThinningInputs;
use super::overlap::{Overlaps, SharedArea};

pub const NESTING: CriterionId = CriterionId::new("basin_nesting");
pub const OVERLAP: CriterionId = CriterionId::new("basin_overlap");
pub const SPACING: CriterionId = CriterionId::new("outlet_spacing");
pub const TWIN: CriterionId = CriterionId::new("same_site");
pub const QUOTA: CriterionId = CriterionId::new("spatial_quota");

/// Why each rule rejects a site, in a few words for legends and summaries.
pub static LABELS: [(CriterionId, &str); 7] = [
    (OVERRIDE, "excluded by you"),
    (TARGET_COUNT, "selection full"),
    (TWIN, "same as a site of yours"),
    (NESTING, "nests with a selected basin"),
    (OVERLAP, "overlaps a selected basin"),
    (SPACING, "too near a selected outlet"),
    (QUOTA, "grid quota reached"),
];

/// For a selection that falls short: what the sites that each rule rejected were, and what to change.
pub static SHORTFALLS: [(CriterionId, &str, &str); 6] = [
    (OVERRIDE, "excluded", "see `input.overrides_csv`"),
    (TWIN, "among your own sites already", "widen the territory or the bounds on area"),
    (NESTING, "nested with a selected basin", "set `spatial_selection.allow_nested_basins`"),
    (
        OVERLAP,
        "overlapping a selected basin",
        "raise `spatial_selection.max_pairwise_basin_overlap_fraction`",
    ),
    (SPACING, "too near a selected outlet", "lower `spatial_selection.min_outlet_distance_km`"),
    (QUOTA, "in a full square of the grid", "raise `spatial_selection.spatial_quota_max_sites_per_cell`"),
];

const OVERLAPS: &str = "overlaps {rival} by {percent} %";
const DISTANCE: &str = "{value} km from the outlet of {rival}";

/// The check of the user's own decision, written at `place`.
pub fn override_check(site: SiteIndex, excludes: bool, reason: &str, place: &str) -> Check {
    Check {
        value: if excludes { "exclude" } else { "include" }.into(),
        details_json: Some(json_text(&json!({"row": place})).into()),
        ..check(site, OVERRIDE, excludes, reason.to_owned().into())
    }
}

/// What the audit files record under `evidence_json`, for a check that stores no details.
pub fn details(check: CheckRow<'_>, table: &SiteTable, keys: &SpatialSelectionKeys) -> serde_json::Value {
    let rival_id = table.id_of(check.rival());
    match check.criterion() {
        rule if rule == NESTING.as_str() => json!({"nested_site_id": rival_id}),
        rule if rule == OVERLAP.as_str() => {
            json!({"max_overlap_site_id": rival_id, "overlap_reference": keys.overlap_reference})
        }
        rule if rule == TWIN.as_str() => json!({"same_site_id": rival_id}),
        rule if rule == SPACING.as_str() => json!({"nearest_site_id": rival_id}),
        _ => json!({"selected_count": check.value().to_json()}),
    }
}

pub struct SelectedSet<'a> {
    inputs: &'a ThinningInputs<'a>,
    keys: &'a SpatialSelectionKeys,
    table: &'a SiteTable,
    /// How many sites are selected, and what they add up to for `stop_at`. Existing sites count in neither.
    len: usize,
    sum: f64,
    existing: HashSet<SiteIndex>,
    overlaps: Overlaps<'a>,
    outlets: Spacing,
    /// The selected sites in each square of the quota grid.
    squares: HashMap<(i64, i64), Vec<SiteIndex>>,
    too_much_overlap: Reason,
    too_near: Reason,
}

impl<'a> SelectedSet<'a> {
    pub fn new(inputs: &'a ThinningInputs<'a>) -> Self {
        let ThinningInputs { keys, table, footprints, .. } = *inputs;
        let max_percent = figure(100.0 * keys.max_pairwise_basin_overlap_fraction.unwrap_or(1.0));
        let min_km = keys.min_outlet_distance_km.unwrap_or(0.0);
        Self {
            inputs,
            keys,
            table,
            len: 0,
            sum: 0.0,
            existing: HashSet::new(),
            overlaps: Overlaps::new(footprints, table),
            outlets: Spacing::new(&table.crs.metric),
            squares: HashMap::new(),
            too_much_overlap: Reason::template(format!("{OVERLAPS}, more than {max_percent} %")),
            too_near: Reason::template(format!("{DISTANCE}, less than {min_km} km")),
        }
    }

    pub fn add(&mut self, site: SiteIndex) {
        self.len += 1;
        self.sum += self.inputs.stop.as_ref().and_then(|stop| stop.amounts[site]).unwrap_or(0.0);
        self.place(site);
    }

    pub fn add_existing(&mut self, site: SiteIndex) {
        self.existing.insert(site);
        self.place(site);
    }

    fn place(&mut self, site: SiteIndex) {
        self.overlaps.add(site);
        if self.keys.min_outlet_distance_km.is_some() {
            self.outlets.insert(self.table.site(site).outlet(), site.get());
        }
        if let Some(square) = quota_square(self.keys, self.table.site(site)) {
            self.squares.entry(square).or_default().push(site);
        }
    }

    /// Checks a site against every rule that applies.
    pub fn check(&self, site: SiteIndex) -> Vec<Check> {
        let is_comparable =
            self.len + self.existing.len() > 0 && self.table.site(site).basin().subbasin().is_some();
        let checks_nesting = is_comparable && !self.keys.allow_nested_basins;
        let checks_overlap = is_comparable
            && (self.keys.max_pairwise_basin_overlap_fraction.is_some()
                || self.keys.overlap_mode != OverlapMode::HardReject);
        let shared = if checks_nesting || checks_overlap { self.overlaps.of(site) } else { Vec::new() };

        let mut checks = Vec::with_capacity(3);
        checks.extend(self.twin(site));
        checks.extend(self.target_count(site).or_else(|| self.target_sum(site)));
        checks.extend(checks_nesting.then(|| self.nesting(site, &shared)));
        checks.extend(checks_overlap.then(|| self.overlap(site, &shared)));
        checks.extend(self.spacing(site));
        checks.extend(self.quota(site));
        checks
    }

    /// A site's largest overlap with a selected basin.
    pub fn overlap_fraction(&self, site: SiteIndex) -> f64 {
        largest(&self.overlaps.of(site), self.keys.overlap_reference).map_or(0.0, |(_, fraction)| fraction)
    }

    fn target_count(&self, site: SiteIndex) -> Option<Check> {
        let max_sites = self.inputs.max_sites.filter(|&max_sites| self.len >= max_sites as usize)? as usize;
        let reason = format!("the selection is full with {}", count(max_sites, "site"));
        Some(Check {
            value: self.len.into(),
            threshold: max_sites.into(),
            ..check(site, TARGET_COUNT, true, reason.into())
        })
    }

    fn target_sum(&self, site: SiteIndex) -> Option<Check> {
        let stop = self.inputs.stop.as_ref().filter(|stop| stop.is_reached(self.sum))?;
        let reason =
            format!("the selection is full, as {} adds up to {}", stop.keys.column, figure(self.sum));
        Some(Check {
            value: self.sum.into(),
            threshold: stop.keys.total.into(),
            details_json: Some(json_text(&json!({"selected_count": self.len})).into()),
            ..check(site, TARGET_COUNT, true, reason.into())
        })
    }

    fn twin(&self, site: SiteIndex) -> Option<Check> {
        let rival = Some(*self.inputs.twins.get(&site)?);
        Some(Check {
            rival,
            ..check(site, TWIN, true, Reason::template("has the basin of your site {rival}"))
        })
    }

    fn nesting(&self, site: SiteIndex, shared: &[SharedArea]) -> Check {
        let nested = match largest(shared, OverlapReference::SmallerBasin) {
            Some((shared, share)) if share >= NESTED_SHARE => Some(shared),
            _ => None,
        };
        let kind =
            nested.map(|shared| (shared.own_km2 > shared.other_km2, self.existing.contains(&shared.with)));
        let reason = match kind {
            Some((true, false)) => Reason::template("contains the selected basin {rival}"),
            Some((true, true)) => Reason::template("contains the existing basin {rival}"),
            Some((false, false)) => Reason::template("lies in the selected basin {rival}"),
            Some((false, true)) => Reason::template("lies in the existing basin {rival}"),
            None => "nests with no selected basin".into(),
        };
        Check {
            value: nested.is_some().into(),
            threshold: "not nested".into(),
            rival: nested.map(|shared| shared.with),
            ..check(site, NESTING, nested.is_some(), reason)
        }
    }

    fn overlap(&self, site: SiteIndex, shared: &[SharedArea]) -> Check {
        let limit = self.keys.max_pairwise_basin_overlap_fraction;
        let largest = largest(shared, self.keys.overlap_reference);
        let rival = largest.map(|(shared, _)| shared.with);
        let fraction = largest.map_or(0.0, |(_, fraction)| fraction);
        let is_exceeded = limit.is_some_and(|limit| fraction > limit);
        let reason = match rival {
            Some(_) if is_exceeded => self.too_much_overlap.clone(),
            Some(_) => Reason::template(SmolStr::new_static(OVERLAPS)),
            None => "overlaps no selected basin".into(),
        };

        let (mode, status) = match self.keys.overlap_mode {
            OverlapMode::HardReject if is_exceeded => (Mode::HardReject, Status::Failed),
            OverlapMode::HardReject => (Mode::HardReject, Status::Passed),
            OverlapMode::Warning if is_exceeded => (Mode::Warning, Status::Warning),
            OverlapMode::Warning => (Mode::Warning, Status::Passed),
            OverlapMode::Score => (Mode::Score, Status::Scored),
            OverlapMode::ReportOnly => (Mode::ReportOnly, Status::Reported),
        };
        let is_scored = status == Status::Scored;
        Check {
            mode,
            status,
            value: fraction.into(),
            threshold: limit.into(),
            // Negating would write no overlap as -0.
            score: is_scored.then_some(0.0 - fraction),
            weight: is_scored.then_some(1.0),
            rival,
            ..check(site, OVERLAP, status == Status::Failed, reason)
        }
    }

    fn spacing(&self, site: SiteIndex) -> Option<Check> {
        let limit_km = self.keys.min_outlet_distance_km?;
        let (rival, distance_m) =
            self.outlets.nearest_likely_within(self.table.site(site).outlet(), 1000.0 * limit_km)?;
        let distance_km = distance_m / 1000.0;
        let is_too_near = distance_km < limit_km;
        let reason =
            if is_too_near { self.too_near.clone() } else { Reason::template(SmolStr::new_static(DISTANCE)) };
        Some(Check {
            value: distance_km.into(),
            threshold: limit_km.into(),
            rival: Some(SiteIndex::new(rival)),
            ..check(site, SPACING, is_too_near, reason)
        })
    }

    fn quota(&self, site: SiteIndex) -> Option<Check> {
        let (col, row) = quota_square(self.keys, self.table.site(site))?;
        let quota = self.keys.spatial_quota_max_sites_per_cell as usize;
        let held = self.squares.get(&(col, row)).map_or(&[][..], Vec::as_slice);
        let cell_key = format!("grid:{col}:{row}");
        let reason = format!("{cell_key} already holds {} of the {quota} allowed", count(held.len(), "site"));
        Some(Check {
            value: held.len().into(),
            threshold: quota.into(),
            rival: held.last().copied(),
            details_json: Some(
                json_text(&json!({"cell_key": cell_key, "quota_mode": QuotaMode::Grid})).into(),
            ),
            ..check(site, QUOTA, held.len() >= quota, reason.into())
        })
    }
}

/// The column and row of a site's square in the quota grid.
pub fn quota_square(keys: &SpatialSelectionKeys, site: SiteRow<'_>) -> Option<(i64, i64)> {
    let side_km = keys.spatial_quota_cell_size_km.filter(|_| keys.spatial_quota_mode == QuotaMode::Grid)?;
    Some(site.table.crs.metric.square(site.outlet(), 1000.0 * side_km))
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
fn check(site: SiteIndex, rule: CriterionId, fails: bool, reason: Reason) -> Check {
    Check {
        lacks_value: false,
        site,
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
        rival: None,
        class: None,
        details_json: None,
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
        OverlapReference::LargerBasin => shared.own_km2.max(shared.other_km2),
        OverlapReference::Candidate => shared.own_km2,
        OverlapReference::Selected => shared.other_km2,
    };
    shared.common_km2 / reference_km2
}
