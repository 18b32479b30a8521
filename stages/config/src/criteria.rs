//! Keys that say how basins are judged.

use sitesel_base::Location;

use crate::{RuleKeys, positive};

choice!(Mode {
    ReportOnly = "report_only",
    HardReject = "hard_reject",
    Warning = "warning",
    Score = "score",
    Stratify = "stratify",
});

table! {
    CriteriaKeys {
        /// A label for the manifest.
        ruleset: String = "site_selection_v1".into(),
        /// Criteria that reject, unless they set their own mode. Other names are kept as labels.
        hard_reject: Vec<String>,
        /// Criteria that warn, likewise.
        warning: Vec<String>,
        /// Criteria that are scored, likewise.
        soft_score: Vec<String>,
        /// Criteria that are only reported, likewise.
        report_only: Vec<String>,
        /// Basin area.
        area: AreaKeys,
        /// Gauges and piezometers.
        observations: ObservationsKeys,
        /// Dams, withdrawals and regulated reaches.
        influence: InfluenceKeys,
        /// The rock beneath the basin.
        geology: GeologyKeys,
        /// Basins cut by the edge of the DEM.
        truncation: TruncationKeys,
        /// Supplied outlets that may be on the wrong river.
        snapping: SnappingKeys,
        /// Basins of points without a reported area that may well be the wrong ones.
        confidence: ConfidenceKeys,
        /// Basins that a small error in the DEM would change.
        stability: StabilityKeys,
        /// Flow records that cannot be used as they are.
        record_quality: super::RecordQualityKeys,
        /// Flow records with a step that their neighbours lack. It is off unless this table is set.
        homogeneity: Option<super::HomogeneityKeys>,
        /// Your own criteria, on any column. Each has one of `require`, `prefer` and `stratify_by`.
        rules: Vec<RuleKeys>,
    }
}

table! {
    AreaKeys {
        /// What the criterion does.
        mode: Option<Mode>,
        /// Multiplies the score.
        #[schemars(range(min = 0))]
        weight: f64 = 1.0,
        /// A label for the evidence.
        #[schemars(transform = positive)]
        target_area_km2: Option<f64>,
        /// The area that scores 1.
        #[schemars(transform = positive)]
        preferred_area_km2: Option<f64>,
        /// The relative gap at which the score is 0.
        #[schemars(transform = positive)]
        score_half_width_fraction: Option<f64>,
        /// The smallest basin. It also rejects under `score` and `stratify`.
        #[schemars(transform = positive)]
        hard_min_area_km2: Option<f64>,
        /// The largest basin, likewise.
        #[schemars(transform = positive)]
        hard_max_area_km2: Option<f64>,
        /// The basin must lie in one of these. They are the classes of `stratify`.
        ranges: Vec<AreaRange>,
    }
}

impl AreaKeys {
    /// Whether any bound or range is written.
    pub fn is_bounded(&self) -> bool {
        self.hard_min_area_km2.or(self.hard_max_area_km2).is_some() || !self.ranges.is_empty()
    }
}

table! {
    #[schemars(extend("required" = ["min_area_km2", "max_area_km2"]))]
    AreaRange {
        /// Its name, if there is no label.
        range_id: String,
        /// Its name.
        label: String,
        /// Inclusive.
        #[schemars(transform = positive)]
        min_area_km2: f64,
        /// Inclusive.
        #[schemars(transform = positive)]
        max_area_km2: f64,
    }
}

table! {
    ObservationsKeys {
        /// Applies when `flow_station.mode` is unset or `report_only`.
        flow_station_mode: Option<Mode>,
        /// Applies when `flow_station.max_station_to_outlet_distance_km` is unset.
        #[schemars(transform = positive)]
        flow_station_max_distance_km: Option<f64>,
        /// What the piezometer criterion does.
        piezometer_mode: Option<Mode>,
        /// Multiplies its score.
        #[schemars(range(min = 0))]
        piezometer_weight: f64 = 1.0,
        /// A piezometer counts if it is in the basin or this near the outlet.
        #[schemars(transform = positive)]
        piezometer_max_distance_km: Option<f64>,
        /// Where the piezometers are.
        piezometer_layers: Vec<PiezometerLayer>,
        /// The gauge's record and position.
        flow_station: FlowStationKeys,
        /// What the gauge's operator says of human influence.
        station_influence: StationInfluenceKeys,
    }
}

impl ObservationsKeys {
    /// The mode of the flow-station criterion, from either of its keys.
    pub fn flow_station_mode(&self) -> Option<Mode> {
        self.flow_station
            .mode
            .filter(|&mode| mode != Mode::ReportOnly)
            .or(self.flow_station_mode)
            .or(self.flow_station.mode)
    }
}

table! {
    FlowStationKeys {
        /// What the criterion does.
        mode: Option<Mode>,
        /// Multiplies the score.
        #[schemars(range(min = 0))]
        weight: f64 = 1.0,
        /// The shortest record.
        #[schemars(transform = positive)]
        min_record_years: Option<f64>,
        /// The farthest that the station may be from the final outlet.
        #[schemars(transform = positive)]
        max_station_to_outlet_distance_km: Option<f64>,
        /// The station must be in the basin, or no further from its outlet than a snap may move it.
        require_station_inside_or_at_outlet: bool,
    }
}

const KEYWORDS: &str =
    "barrage retenue derivation canal ecluse ouvrage regulation turbinage hydroelectrique usine";

choice!(UnknownPolicy { Neutral = "neutral", Warning = "warning" });

table! {
    StationInfluenceKeys {
        /// What the criterion does.
        mode: Option<Mode>,
        /// Multiplies the score.
        #[schemars(range(min = 0))]
        weight: f64 = 1.0,
        /// A label for the evidence.
        source: String = "hubeau_station_metadata".into(),
        /// An influenced regime is a failure.
        warn_if_general_influence: bool = true,
        /// A local influence at the station is a failure.
        warn_if_local_influence: bool = true,
        /// A keyword in a comment warns. It never rejects.
        warn_if_comment_keyword: bool = true,
        /// Whether an unknown status warns.
        unknown_policy: UnknownPolicy,
        /// Whole words sought in comments. An empty list means the default.
        comment_keywords: Vec<String> = KEYWORDS.split(' ').map(String::from).collect(),
    }
}

table! {
    InfluenceKeys {
        /// What the criterion does.
        mode: Option<Mode>,
        /// Multiplies the score.
        #[schemars(range(min = 0))]
        weight: f64 = 1.0,
        /// A major dam is a failure.
        reject_major_dam_upstream: bool,
        /// A major withdrawal is a failure.
        reject_major_withdrawal_upstream: bool,
        /// A major regulated stretch of river is a failure.
        reject_major_regulated_reach: bool,
        /// Features this near the outlet count, beside those in the basin.
        #[schemars(transform = positive)]
        influence_search_radius_km: Option<f64>,
        /// Where the features are.
        layers: Vec<InfluenceLayer>,
    }
}

table! {
    GeologyKeys {
        /// What the criterion does.
        mode: Option<Mode>,
        /// Multiplies the score, which is the dominant class's share of the basin.
        #[schemars(range(min = 0))]
        weight: f64 = 1.0,
        /// Thinning takes the dominant classes in turn.
        prefer_diversity: bool,
        /// The dominant class must be one of these.
        allowed_classes: Vec<String>,
        /// The dominant class must not be one of these.
        excluded_classes: Vec<String>,
        /// The least share of the dominant class.
        #[schemars(range(min = 0, max = 1))]
        min_dominant_fraction: Option<f64>,
        /// The geological maps.
        layers: Vec<GeologyLayer>,
    }
}

table! {
    SnappingKeys {
        /// What the criterion does. Unset, a doubt warns, and a basin under half or over twice its reported area is rejected.
        mode: Option<Mode>,
        /// Multiplies the score.
        #[schemars(range(min = 0))]
        weight: f64 = 1.0,
        /// The greatest difference from the reported area, as a fraction of it.
        #[schemars(transform = positive)]
        max_area_error_fraction: f64 = 0.2,
    }
}

table! {
    ConfidenceKeys {
        /// What the criterion does. Unset, it warns.
        mode: Option<Mode>,
        /// Multiplies the score, which is the confidence.
        #[schemars(range(min = 0))]
        weight: f64 = 1.0,
        /// The least probability that the basin is right.
        #[schemars(range(min = 0, max = 1))]
        min_confidence: f64 = 0.7,
    }
}

table! {
    StabilityKeys {
        /// What the criterion does. Unset, it is off.
        mode: Option<Mode>,
        /// Multiplies the score, which is the stability.
        #[schemars(range(min = 0))]
        weight: f64 = 1.0,
        /// The standard deviation of the error that is added to the DEM.
        #[schemars(transform = positive, range(max = 1000))]
        dem_error_m: f64 = 1.5,
        /// How many times the DEM is routed again.
        #[schemars(range(min = 1, max = 1000))]
        realizations: u32 = 10,
        /// The least share of them that must give the basin's area within 10 %.
        #[schemars(range(min = 0, max = 1))]
        min_stability: f64 = 0.95,
    }
}

table! {
    TruncationKeys {
        /// What the criterion does. Unset, `warning`.
        mode: Option<Mode>,
        /// Multiplies the score: 1 for a whole basin, 0 for a truncated one.
        #[schemars(range(min = 0))]
        weight: f64 = 1.0,
    }
}

/// Declares a layer of evidence: the keys that all share, then its own.
macro_rules! evidence_layer {
    ($name:ident requires [$($required:literal),*] { $($own:tt)* }) => {
        table! {
            #[schemars(extend("required" = ["name", "path", $($required),*]))]
            $name {
                /// Its name in the plan and the evidence.
                name: String,
                /// Any vector file or table of points; for geology, polygons or a raster of classes.
                path: Location,
                /// The layer or sheet of a file that has several.
                layer: Option<String>,
                /// Its CRS. This replaces the one that the file declares.
                crs: Option<String>,
                /// The id column. Unset, the row number from 0.
                id_field: Option<String>,
                /// The label column. Unset, `id_field`, or else a column such as `name`, or else the row.
                label_field: Option<String>,
                $($own)*
            }
        }
    };
}

evidence_layer!(PiezometerLayer requires [] {
    /// The column of x or longitude, in a table. Unset, one with a usual name.
    col_x: Option<String>,
    /// The column of y or latitude.
    col_y: Option<String>,
    /// The column of record lengths, copied to the evidence.
    record_years_field: Option<String>,
    /// The column of quality, copied to the evidence.
    quality_field: Option<String>,
});

choice!(InfluenceType {
    Dam = "major_dam_upstream",
    Withdrawal = "major_withdrawal_upstream",
    RegulatedReach = "major_regulated_reach",
});

impl InfluenceType {
    pub const ALL: [Self; 3] = [Self::Dam, Self::Withdrawal, Self::RegulatedReach];
}

evidence_layer!(InfluenceLayer requires ["influence_type"] {
    /// What its features are.
    influence_type: InfluenceType,
    /// The column of x or longitude, in a table. Unset, one with a usual name.
    col_x: Option<String>,
    /// The column of y or latitude.
    col_y: Option<String>,
    /// The column compared with `major_values`.
    severity_field: Option<String>,
    /// The severities that are major. Unset, every feature is.
    major_values: Vec<String>,
});

evidence_layer!(GeologyLayer requires ["class_field"] {
    /// The class column. For a raster, `value`, or a column of its `.vat.dbf` file.
    class_field: String,
});
