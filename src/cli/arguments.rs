//! The commands and their flags.

use std::num::NonZeroU16;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};

const EXAMPLES: &str = "Examples:
  sitesel init campaign.toml --dem dem.tif     Write a file to start from
  sitesel inspect rain.nc                      See how a file is read
  sitesel run campaign.toml                    Select sites
  sitesel serve campaign.toml                  Work out the selection in the browser
  sitesel plan campaign.toml --set dem_area_light.n_basins=10
                                               See what an edit would rerun
  sitesel explain campaign.toml dem_area_00003 See why a site was kept or not
  sitesel sweep regions.toml --jobs 4          Run many campaigns as one graph
  sitesel delineate 5.2085 44.6899             Get the basin of one point

Exit status: 0 done, 2 bad usage or input, 1 any other failure, 130 interrupted.";

/// Selects the catchments of a region to study, from a DEM, gauges and criteria.
#[derive(Parser)]
#[command(name = "sitesel", version, after_help = EXAMPLES, max_term_width = 100)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Override a key below [site_selection] with a TOML value; repeatable
    #[arg(long, global = true, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// The cache [default: $SITESEL_CACHE_DIR, or the user's cache folder]
    #[arg(long, global = true, value_name = "DIR")]
    pub cache_dir: Option<PathBuf>,
    /// How many threads to use [default: all]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// The most memory to hold, such as 4GB; a larger grid is done in parts [default: what is free]
    #[arg(long, global = true, value_name = "SIZE", value_parser = size_bytes)]
    pub memory: Option<u64>,
    /// Contact no service
    #[arg(long, global = true)]
    pub offline: bool,
    /// Print no progress, notes or summary
    #[arg(long, short, global = true)]
    pub quiet: bool,
    /// Print one JSON document on standard output
    #[arg(long, global = true)]
    pub json: bool,
}

#[derive(Args)]
pub struct InitArguments {
    /// The file to create [default: standard output]
    pub file: Option<PathBuf>,
    /// Where candidates come from [default: hydrometry in a --bbox that has a gauge service, or else dem_area_light]
    #[arg(long, value_parser = super::starters::MODES.map(|(mode, _)| mode))]
    pub mode: Option<String>,
    /// A published protocol, whose criteria the campaign gets
    #[arg(long, conflicts_with = "mode", value_parser = super::starters::PROTOCOLS.map(|(name, _)| name))]
    pub protocol: Option<String>,
    /// A DEM, whose extent becomes the territory
    #[arg(long)]
    pub dem: Option<PathBuf>,
    /// The territory in degrees. The campaign then downloads all that it needs
    #[arg(long, num_args = 4, value_names = ["W", "S", "E", "N"], allow_negative_numbers = true, conflicts_with = "dem", action = clap::ArgAction::Set)]
    pub bbox: Option<Vec<f64>>,
    /// A table of sites to start from. It needs no DEM and no territory, and gets the plain style
    #[arg(long, value_name = "FILE", conflicts_with_all = ["mode", "dem", "bbox"])]
    pub table: Option<PathBuf>,
    /// Leave out of the outputs what only HydroModPy reads
    #[arg(long)]
    pub plain: bool,
}

#[derive(Args)]
pub struct FileArgument {
    /// The TOML file, or - for standard input
    pub file: PathBuf,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a campaign, redoing only what has changed
    #[command(after_help = "Example:\n  sitesel run campaign.toml --set criteria.area.hard_max_area_km2=110")]
    Run {
        #[command(flatten)]
        source: FileArgument,
        /// Also write every site with its basin to a GeoPackage, for the Python package
        #[arg(long, hide = true, value_name = "FILE")]
        sites: Option<PathBuf>,
        /// Also write the daily series of the selected sites to a table, for the Python package
        #[arg(long, hide = true, value_name = "FILE")]
        series: Option<PathBuf>,
    },
    /// Work out a selection in the browser: move thresholds, pick sites, then save
    #[command(after_help = "Example:\n  sitesel serve campaign.toml")]
    Serve {
        #[command(flatten)]
        source: FileArgument,
        /// The port on 127.0.0.1 [default: any that is free]
        #[arg(long, value_name = "N")]
        port: Option<u16>,
        /// Print the address, but do not open a browser
        #[arg(long)]
        no_open: bool,
    },
    /// Show which stages of a campaign or a sweep would run, and why
    #[command(after_help = "Example:\n  sitesel plan campaign.toml --dot | dot -Tsvg > graph.svg")]
    Plan {
        #[command(flatten)]
        source: FileArgument,
        /// Print the graph for Graphviz
        #[arg(long, conflicts_with = "json")]
        dot: bool,
    },
    /// Run many campaigns as one graph
    #[command(after_help = "Example:\n  sitesel sweep regions.toml --executor slurm --dry-run")]
    Sweep {
        #[command(flatten)]
        source: FileArgument,
        /// The most stages, or tasks of a Slurm array, at once
        #[arg(long, short, value_name = "N")]
        jobs: Option<NonZeroU16>,
        /// Where to run
        #[arg(long, value_enum, default_value = "local")]
        executor: Executor,
        /// Print the plan, or the Slurm scripts, and run nothing
        #[arg(long)]
        dry_run: bool,
    },
    /// Show every check on one site
    #[command(after_help = "Example:\n  sitesel explain campaign.toml station_V421401001")]
    Explain {
        #[command(flatten)]
        source: FileArgument,
        /// A site's id, a station's code, or a part of the site's name
        site_id: String,
    },
    /// Write the basin of one point, or of each point of a table, with no campaign file
    #[command(
        allow_negative_numbers = true,
        after_help = "Examples:\n  sitesel delineate 5.2085 44.6899 --dem dem.tif --output saillans.gpkg\n  \
                      sitesel delineate --points gauges.csv --flow-directions n40e005_dir.tif"
    )]
    Delineate(DelineateArguments),
    /// Say how a grid, a table or a series is read, with no campaign file
    #[command(
        after_help = "Examples:\n  sitesel inspect era5.nc\n  sitesel inspect flows.csv --set records.unit=l/s"
    )]
    Inspect {
        /// A file, a folder, an archive, or a pattern of grids in quotes
        path: PathBuf,
        /// The layer or the sheet, in a file that has several
        #[arg(long)]
        layer: Option<String>,
        /// The CRS of a grid that declares none
        #[arg(long)]
        crs: Option<String>,
    },
    /// Write a commented campaign file to start from
    #[command(after_help = "Examples:\n  sitesel init campaign.toml --mode hydrometry --dem dem.tif\n  \
                            sitesel init reference.toml --protocol robin_level_1")]
    Init(InitArguments),
    /// Validate a campaign or a sweep file, with the expressions of its rules
    Check(FileArgument),
    /// List the layers that an attribute can name as its `dataset`
    Datasets {
        /// Your own file of datasets, as `input.catalog_path` names it
        catalog: Option<PathBuf>,
    },
    /// Print the JSON Schema of the files, for editors
    Schema {
        /// Print the reference page instead
        #[arg(long)]
        markdown: bool,
        /// Print the page of the columns instead
        #[arg(long, conflicts_with = "markdown")]
        columns: bool,
    },
    /// Draw the review page of a finished run
    Report {
        /// Its site_selection_manifest.json, or its folder
        manifest: PathBuf,
    },
    /// Compute a finished run again from its inputs, and compare it with its folder
    #[command(
        after_help = "Example:\n  sitesel verify out/drome\n\nThe exit status is 1 if a file, an input, a site or a value differs."
    )]
    Verify {
        /// The folder of the run. Nothing is written there
        output_root: PathBuf,
    },
    /// Hold a finished selection against a list of sites, and say why each that it lacks was rejected
    #[command(after_help = "Example:\n  sitesel compare out/reference published_ids.txt")]
    Compare {
        /// The folder of the run
        output_root: PathBuf,
        /// A text with an id on each line, a table of sites, or the folder of another run
        list: PathBuf,
    },
    /// Measure, check or shrink the cache
    #[command(subcommand)]
    Cache(CacheCommand),
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
    /// Print the man page
    Man,
    /// Run one task of a Slurm sweep
    #[command(hide = true)]
    Task { folder: PathBuf, index: usize },
}

impl Command {
    pub fn takes_keys(&self) -> bool {
        matches!(
            self,
            Self::Run { .. }
                | Self::Plan { .. }
                | Self::Sweep { .. }
                | Self::Explain { .. }
                | Self::Check(_)
                | Self::Inspect { .. }
                | Self::Delineate(_)
        )
    }
}

#[derive(Args)]
pub struct DelineateArguments {
    /// The longitude, or the easting in --crs
    #[arg(required_unless_present = "points")]
    pub lon: Option<f64>,
    /// The latitude, or the northing in --crs
    #[arg(required_unless_present = "points")]
    pub lat: Option<f64>,
    /// A table or a layer of points, with an id and perhaps a published area, in place of one point
    #[arg(long, value_name = "FILE", conflicts_with_all = ["lon", "lat", "area_km2"])]
    pub points: Option<PathBuf>,
    /// The CRS of the point [default: WGS 84]
    #[arg(long)]
    pub crs: Option<String>,
    /// A DEM [default: Copernicus, in as many tiles as the basin needs]
    #[arg(long, value_name = "PATH")]
    pub dem: Option<PathBuf>,
    /// A ready grid of D8 codes, which needs no DEM
    #[arg(long, value_name = "PATH")]
    pub flow_directions: Option<PathBuf>,
    /// The published area, which guides the snap
    #[arg(long, value_name = "AREA", value_parser = area_km2)]
    pub area_km2: Option<f64>,
    /// A .geojson, .gpkg or .parquet file [default: basin.geojson, or the next free name]
    #[arg(long, short, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Executor {
    Local,
    Slurm,
}

#[derive(Subcommand)]
pub enum CacheCommand {
    /// Show its size by stage
    Info,
    /// Read every object and remove the damaged ones; exits with 1 if there were any
    Verify,
    /// Evict results, least recently used first, once no run is using the cache
    #[command(after_help = "Example:\n  sitesel cache gc --max-size 20GB --older-than 30d")]
    Gc {
        /// Keep at most this much, such as 20GB
        #[arg(long, value_name = "SIZE", value_parser = size_bytes)]
        max_size: Option<u64>,
        /// Remove what has not been used for this long, such as 30d or 12h
        #[arg(long, value_name = "AGE", value_parser = age)]
        older_than: Option<Duration>,
        /// Only say what would go
        #[arg(long)]
        dry_run: bool,
    },
}

/// A number, and its unit in lowercase.
fn quantity(text: &str) -> Option<(f64, String)> {
    let (number, unit) =
        text.split_at(text.find(|letter: char| letter.is_alphabetic()).unwrap_or(text.len()));
    Some((number.trim().parse().ok().filter(|&number| number >= 0.0)?, unit.to_lowercase()))
}

fn area_km2(text: &str) -> Result<f64, String> {
    let area = text.parse().ok().filter(|&area: &f64| area > 0.0 && area.is_finite());
    area.ok_or_else(|| "write a number of km² above 0, such as 1150".to_owned())
}

fn size_bytes(text: &str) -> Result<u64, &'static str> {
    let bytes = quantity(text).and_then(|(number, unit)| {
        let (prefix, base) =
            unit.strip_suffix("ib").map_or((unit.trim_end_matches('b'), 1000f64), |prefix| (prefix, 1024.0));
        Some(number * base.powi(["", "k", "m", "g", "t"].iter().position(|&known| known == prefix)? as i32))
    });
    bytes.map(|bytes| bytes as u64).ok_or("expected a size such as 500MB or 20GB")
}

fn age(text: &str) -> Result<Duration, &'static str> {
    let units = [
        ("s", "second", 1.0),
        ("m", "minute", 60.0),
        ("h", "hour", 3600.0),
        ("d", "day", 86_400.0),
        ("w", "week", 604_800.0),
    ];
    let seconds = quantity(text).and_then(|(number, unit)| {
        Some(
            number
                * units
                    .iter()
                    .find(|(short, long, _)| unit == *short || unit.trim_end_matches('s') == *long)?
                    .2,
        )
    });
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected an age such as 12h or 30d")
}
