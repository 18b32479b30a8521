//! The keys of a campaign file. Each is declared once, here, with its default, its bounds and its meaning.
//! The JSON Schema of these types drives validation, editors and the reference page.

use std::path::{Path, PathBuf};

use schemars::{JsonSchema, Schema};
use serde::{Deserialize, Serialize};
use sitesel_base::Location;
use sitesel_base::address::FullAddresses;
use sitesel_base::units::Unit;

/// Declares a TOML table, with each default beside its key.
macro_rules! table {
    ($(#[$outer:meta])* $name:ident { $($(#[$inner:meta])* $key:ident: $kind:ty $(= $default:expr)?,)* }) => {
        #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
        #[serde(default, deny_unknown_fields)]
        $(#[$outer])*
        pub struct $name { $($(#[$inner])* pub $key: $kind,)* }

        impl Default for $name {
            fn default() -> Self {
                Self { $($key: table!(@default $($default)?),)* }
            }
        }
    };
    (@default) => { Default::default() };
    (@default $default:expr) => { $default };
}

/// Declares the values of a key. The first is the default.
#[macro_export]
macro_rules! choice {
    ($(#[$outer:meta])* $name:ident { $first:ident = $first_text:literal $(, $other:ident = $text:literal)* $(,)? }) => {
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
        $(#[$outer])*
        pub enum $name { #[default] #[serde(rename = $first_text)] $first, $(#[serde(rename = $text)] $other,)* }

        impl $name {
            #[allow(dead_code, reason = "only the choices that a table stores are listed")]
            pub const VALUES: &[Self] = &[Self::$first, $(Self::$other,)*];

            /// As it is written in files.
            #[allow(dead_code, reason = "some private choices are only serialized")]
            pub fn as_str(self) -> &'static str {
                match self { Self::$first => $first_text, $(Self::$other => $text,)* }
            }
        }
    };
}

mod attributes;
mod criteria;
mod datasets;
mod forcing;
mod hydrology;
pub mod paths;
mod records;
mod regional;
pub mod schema;
mod sites;
mod sources;

pub use attributes::*;
pub use criteria::*;
pub use datasets::*;
pub use forcing::*;
pub use hydrology::*;
pub use records::*;
pub use regional::*;
pub use sites::*;
pub use sources::*;

fn positive(schema: &mut Schema) {
    schema.remove("minimum");
    schema.insert("exclusiveMinimum".to_owned(), 0.into());
}

/// Marks a key that holds a path and cannot hold an address. The keys that can are of the type [`Location`].
pub fn local_path(schema: &mut Schema) {
    schema.insert("format".to_owned(), "path".into());
    schema.insert(schema::ONLY_LOCAL.to_owned(), true.into());
}

/// A campaign.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Config {
    /// The campaign's own settings.
    pub site_selection: SiteSelection,
    /// Where the stations of mode `hydrometry` come from.
    pub hydrometry: Option<HydrometryKeys>,
    /// HydroModPy's data sources, of which only the DEM is read.
    pub data: Option<Data>,
    /// Optional; kept for HydroModPy's `hmp run`.
    pub workflow: Option<Workflow>,
    /// The keys hold addresses without their secrets. These are never written anywhere.
    #[serde(skip)]
    pub addresses: FullAddresses,
}

choice!(AreaUnit { SquareKilometre = "km2", SquareMile = "mi2", Hectare = "ha", SquareMetre = "m2", Acre = "acre" });

impl AreaUnit {
    pub fn km2(self) -> f64 {
        Unit::parse(self.as_str()).and_then(Unit::area_km2).expect("each value is a unit of area")
    }
}

choice!(WorkflowMode { SiteSelection = "site_selection" });
choice!(Verbosity { Normal = "normal", Quiet = "quiet", Verbose = "verbose", Debug = "debug" });

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Workflow {
    /// The workflow that the file is for.
    pub mode: WorkflowMode,
    /// `quiet` acts as `--quiet`; `verbose` and `debug` also print why each stage ran.
    pub verbosity: Verbosity,
}

table! {
    #[schemars(extend("required" = ["selection_id", "output_root"]))]
    SiteSelection {
        /// The campaign's name, copied to the outputs. A file with `input.mode` may leave out both this and `output_root`.
        selection_id: String,
        /// The output folder. If it is left out with `selection_id`, that is the file's name, and this is `out/` and that name.
        #[schemars(transform = local_path)]
        output_root: PathBuf,
        /// Breaks rank ties, and shuffles the cells of `generated_candidates`, and seeds the errors of `criteria.stability`.
        random_seed: Option<i64>,
        /// A label: sitesel always routes with its own engine.
        terrain_engine: Option<String>,
        /// The campaign's intent. Keys left out are inferred from `input.mode` and `profile`.
        strategy: StrategyKeys,
        /// The published protocol that the criteria follow. The methods cite it.
        protocol: Option<ProtocolKeys>,
        /// Where outlets may lie. Without it, anywhere on a local DEM; a table of sites needs none.
        territory: TerritoryKeys,
        /// The elevation model.
        dem: DemKeys,
        /// How water is routed.
        hydrology: HydrologyKeys,
        /// The area window of mode `dem_area_light`.
        dem_area_light: AreaWindowKeys,
        /// Where candidates come from.
        input: InputKeys,
        /// How outlets are proposed and snapped.
        outlets: OutletsKeys,
        /// How the sites that pass the criteria are thinned.
        spatial_selection: SpatialSelectionKeys,
        /// Flow series, which give each gauge the columns of its record.
        records: RecordKeys,
        /// Layers to measure over each basin. Each gives columns that rules can use.
        attributes: Vec<AttributeKeys>,
        /// Daily rain, temperature and evaporation over each basin. They give the climate indices, and the data set.
        forcing: Vec<ForcingKeys>,
        /// Columns that are computed from others. Rules and outputs have them like any other.
        columns: Vec<ColumnKeys>,
        /// Estimates columns at every site from the gauges that are most like it.
        donors: Option<DonorKeys>,
        /// How basins are judged.
        criteria: CriteriaKeys,
        /// Splits the selected sites for cross-validation.
        folds: Option<FoldKeys>,
        /// Extra layers for the review map.
        map_context: MapContextKeys,
        /// Which files are written.
        output: OutputKeys,
    }
}

table! {
    #[schemars(extend("required" = ["title"]))]
    ProtocolKeys {
        /// Its name, as it follows "the criteria followed".
        title: String,
        /// Its source, as the references list it: `Authors (year). Title. Journal.`
        citation: Option<String>,
        /// The DOI of that source.
        doi: Option<String>,
        /// How the campaign differs from the protocol's own file. sitesel fills it in, if it has that file.
        changes: Vec<String>,
    }
}

impl ProtocolKeys {
    /// The DOI, without the address or the `doi:` that may be written before it.
    pub fn bare_doi(&self) -> Option<&str> {
        self.doi.as_deref().map(|doi| &doi[doi.find("10.").unwrap_or(0)..])
    }
}

table! {
    MapContextKeys {
        /// Layers to draw.
        layers: Vec<ContextLayer>,
    }
}

choice!(ContextRole {
    Other = "other",
    Territory = "territory",
    Hydrography = "hydrography",
    Geology = "geology",
});

table! {
    #[schemars(extend("required" = ["name", "path"]))]
    ContextLayer {
        /// The name in the legend.
        name: String,
        /// Any vector file, or a table of points.
        path: Location,
        /// The layer of a file that has several.
        layer: Option<String>,
        /// The CRS of a file that declares none.
        crs: Option<String>,
        /// The column of x or longitude, in a table of points. Unset, one with a usual name.
        col_x: Option<String>,
        /// The column of y or latitude.
        col_y: Option<String>,
        /// How it is drawn.
        role: ContextRole,
        /// The column that labels features.
        label_field: Option<String>,
    }
}

table! {
    OutputKeys {
        /// `plain` leaves out the files and columns that only HydroModPy reads, and the empty columns.
        style: OutputStyle,
        /// Which columns of your own tables the outputs carry: those that an expression reads, all, or a list of names.
        keep_columns: KeptColumns,
        /// Allows `selected_sites.csv` and `rejected_sites.csv`.
        write_csv: bool = true,
        /// Writes `selected_sites.csv`.
        write_selected: bool = true,
        /// Writes `rejected_sites.csv`.
        write_rejected: bool = true,
        /// Writes `regional_lab_sites.csv`.
        write_regional_lab_csv: bool = true,
        /// Writes the layers as GeoJSON.
        write_geojson: bool = true,
        /// Writes GeoJSON in longitude and latitude, as RFC 7946 asks. Unset, it is in the campaign's CRS.
        geojson_crs: Option<GeoJsonCrs>,
        /// Whose checks, decisions and evidence the `.jsonl` files hold. The CSV tables always have every site.
        audit: AuditScope,
        /// Writes the layers as GeoParquet.
        write_geoparquet: bool,
        /// Writes the layers in `site_selection.gpkg`.
        write_geopackage: bool,
        /// Writes the daily flows of the selected gauges, as `selected_flows.parquet`.
        write_series: bool,
        /// Writes the forcing, the flows and the attributes of the selected sites in `dataset/`, in Caravan's layout.
        write_dataset: bool,
        /// What the ids of the data set start with. Unset, the selection's id without its underscores.
        dataset_prefix: Option<String>,
        /// Writes the review page and its map.
        write_report_html: bool,
        /// Writes a text of the methods with its references, and the map and the funnel as SVG, all in `review/`.
        write_methods: bool,
        /// Writes `hydromodpy_sites.csv`, for `hmp site import`.
        write_hydromodpy_sites: bool,
        /// Writes the conditioned DEM, directions, accumulation and basin masks as GeoTIFF.
        keep_intermediate_rasters: bool,
    }
}

choice!(OutputStyle { Hydromodpy = "hydromodpy", Plain = "plain" });
choice!(ColumnGroup { Used = "used", All = "all" });

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum KeptColumns {
    Group(ColumnGroup),
    Named(Vec<String>),
}

impl Default for KeptColumns {
    fn default() -> Self {
        Self::Group(ColumnGroup::Used)
    }
}

choice!(GeoJsonCrs { Wgs84 = "EPSG:4326" });
choice!(AuditScope { Full = "full", Selected = "selected", None = "none" });

impl AuditScope {
    /// Whether the `.jsonl` files hold the lines of a site.
    pub fn covers(self, is_selected: bool) -> bool {
        self == Self::Full || (self == Self::Selected && is_selected)
    }
}

impl OutputKeys {
    pub fn is_plain(&self) -> bool {
        self.style == OutputStyle::Plain
    }

    /// Whose checks, decisions and evidence the `.jsonl` files hold. The plain style has no such files.
    pub fn audit_scope(&self) -> AuditScope {
        if self.is_plain() { AuditScope::None } else { self.audit }
    }

    /// The same columns, in the default files but for GeoJSON.
    pub fn with_only_tables(&self) -> Self {
        Self {
            style: self.style,
            keep_columns: self.keep_columns.clone(),
            write_geojson: false,
            ..Self::default()
        }
    }

    /// Whether the map is drawn, for the page or for a paper.
    pub fn draws_map(&self) -> bool {
        self.write_report_html || self.write_methods
    }

    /// Whether a file holds daily flows.
    pub fn writes_flows(&self) -> bool {
        self.write_series || self.write_dataset
    }

    /// Whether any layer is written.
    pub fn writes_vectors(&self) -> bool {
        self.write_geojson || self.write_geoparquet || self.write_geopackage
    }
}

impl SiteSelection {
    /// Whether a path is that of a folder that the campaign writes to. Its other paths are inputs.
    pub fn writes_to(&self, path: &Path) -> bool {
        let folders =
            [Some(&self.output_root), self.input.workspace_root.as_ref(), self.input.data_root.as_ref()];
        folders.into_iter().flatten().any(|folder| folder == path)
    }

    pub fn has_forcing(&self, quantity: Quantity) -> bool {
        self.forcing.iter().any(|keys| keys.kind() == quantity)
    }

    /// Whether candidates are found on the DEM.
    pub fn generates_candidates(&self) -> bool {
        matches!(self.input.mode, InputMode::GeneratedCandidates | InputMode::DemAreaLight)
    }

    /// `strategy.principle`, or the one that the profile or the mode implies.
    pub fn principle(&self) -> Principle {
        let gauged = self.strategy.profile == Some(Profile::GaugedDownstreamStation)
            || self.input.mode == InputMode::Hydrometry;
        self.strategy.principle.unwrap_or(if gauged {
            Principle::ObservationLed
        } else {
            Principle::CriteriaCrossing
        })
    }

    /// `strategy.profile`, or the one that the mode implies.
    pub fn profile(&self) -> Option<Profile> {
        let gauged =
            (self.principle() == Principle::ObservationLed).then_some(Profile::GaugedDownstreamStation);
        self.strategy
            .profile
            .or(gauged)
            .or((self.input.mode == InputMode::DemAreaLight).then_some(Profile::AreaOnly))
    }

    /// `candidate_mode`, or the one that the principle implies.
    pub fn candidate_mode(&self) -> CandidateMode {
        let implied = if self.principle() == Principle::ObservationLed {
            CandidateMode::StationOutlets
        } else {
            CandidateMode::NetworkSampling
        };
        self.strategy.candidate_mode.or(self.outlets.candidate_mode).unwrap_or(implied)
    }

    /// The region column of the outputs.
    pub fn region_id(&self) -> &str {
        self.input
            .region_id
            .as_ref()
            .or(self.territory.regions.first())
            .or(self.territory.departments.first())
            .map_or("", String::as_str)
    }

    /// Where mapped rivers come from, if outlets are compared with any.
    pub fn reference_network(&self) -> Option<NetworkSource> {
        let outlets = &self.outlets;
        let implied = outlets.reference_network_path.as_ref().map(|_| NetworkSource::Custom);
        let source = outlets.reference_network_source.or(implied).unwrap_or_default();
        let annotates = self.generates_candidates() && implied == Some(source);
        (self.delineates() && (annotates || outlets.snap_strategy == SnapStrategy::BdtopageThenDem))
            .then_some(source)
    }

    /// Whether the rivers to burn are those of `outlets.reference_network_path`.
    pub fn burns_reference_network(&self) -> bool {
        self.hydrology.method == HydrologyMethod::BurnRivers
            && self.hydrology.rivers_path.is_none()
            && self.outlets.reference_network_path.is_some()
            && self.outlets.reference_network_source != Some(NetworkSource::Bdtopage)
    }

    /// The ready flow directions, if basins are traced on them.
    pub fn ready_directions(&self) -> Option<&Location> {
        let applies = self.delineates() && self.hydrology.method == HydrologyMethod::FlowDirections;
        if applies { self.hydrology.flow_direction_path.as_ref() } else { None }
    }

    /// What a downloaded DEM surrounds. Generated outlets do not exist before the DEM, so they use the territory.
    pub fn request_extent(&self) -> RequestExtent {
        if self.generates_candidates() { RequestExtent::Territory } else { self.dem.request_extent }
    }

    /// Every expression of the rules, the computed columns, the design, the donors and the folds.
    pub fn expressions(&self) -> impl Iterator<Item = &String> {
        self.expressions_besides_design().chain(&self.spatial_selection.design_attributes)
    }

    /// Every expression but `design_attributes`, which only some designs read.
    pub fn expressions_besides_design(&self) -> impl Iterator<Item = &String> {
        let of_rules =
            self.criteria.rules.iter().flat_map(|rule| [&rule.require, &rule.prefer, &rule.stratify_by]);
        let of_columns = self.columns.iter().flat_map(ColumnKeys::expressions);
        let of_donors = self.donors.iter().flat_map(DonorKeys::expressions);
        let of_folds = self.folds.iter().filter_map(FoldKeys::column);
        let of_stop = self.spatial_selection.stop_at.iter().map(|stop| &stop.column);
        of_rules.flatten().chain(of_columns).chain(of_stop).chain(of_donors).chain(of_folds)
    }

    /// How many sites are asked for.
    pub fn requested(&self) -> Option<u32> {
        let of_window = (self.input.mode == InputMode::DemAreaLight).then_some(self.dem_area_light.n_basins);
        self.spatial_selection.max_selected_sites.into_iter().chain(of_window).min()
    }

    /// Whether the user's own points are moved onto the streams of a grid.
    pub fn snaps_supplied_points(&self) -> bool {
        self.delineates() && !self.generates_candidates() && self.outlets.snap_to_generated_stream
    }

    /// Whether basins come from the DEM.
    pub fn delineates(&self) -> bool {
        match self.input.mode {
            InputMode::PlanOnly => false,
            InputMode::DelineatedCatchments => self.input.delineate_from_outlets,
            _ => true,
        }
    }
}
