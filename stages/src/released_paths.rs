//! The paths by which released programs import the crates below this one. New code names those crates.

pub use sitesel_base::text;
pub use sitesel_config as config;
pub use sitesel_review as review;

pub mod contract {
    pub use sitesel_files::input_file::*;
    pub use sitesel_model::contract::*;
    pub use sitesel_tables::layer_file::{CoordinateColumns, LayerFile};
}

pub mod inputs {
    pub use sitesel_flows::{flow_columns, records, series, series_download};
    pub use sitesel_layers::{attributes, computed_columns, evidence, own_columns, scope};
    pub use sitesel_outputs::summary;
    pub use sitesel_sources::{
        addresses, aligned_dem, backdrop, catchment_table, dem_download, dem_growth, flow_directions,
        reference_network, remote_rasters, rivers, stations,
    };

    pub mod overrides {
        pub use sitesel_model::overrides::*;
        pub use sitesel_sources::overrides::*;
    }
}

pub mod io {
    pub use sitesel_base::{memory, paths};
    pub use sitesel_tables::write;

    pub mod folders {
        pub use sitesel_files::folders::*;
        pub use sitesel_files::formats::*;
    }

    pub mod output_folder {
        pub use sitesel_files::authorship::*;
        pub use sitesel_outputs::folder::*;
    }

    pub mod read {
        pub use sitesel_base::{dates, missing, numbers, text_file as text};
        pub use sitesel_files::{self_contained, user_file};
        pub use sitesel_grids::{
            ascii_grid, band_values, classes, mask, mosaic, raster, raster_options, tile,
        };
        pub use sitesel_tables::{areas, columns, dataset, geoparquet, layer, points, table};

        pub mod height_unit {
            pub use sitesel_base::units::METRES_PER_FOOT;
        }

        pub mod gridded {
            pub use sitesel_base::calendar;
            pub use sitesel_grids::gridded::*;
        }

        pub mod series {
            pub use sitesel_base::units;
            pub use sitesel_flows::reader::*;
        }
    }

    pub mod services {
        pub use sitesel_base::address;
        pub use sitesel_base::download::*;
        pub use sitesel_web::*;
    }
}

pub mod model {
    pub use sitesel_files::summary as file_summary;
    pub use sitesel_flows::series_tables as series;
    pub use sitesel_model::routing as flow;
    pub use sitesel_model::*;
    pub use sitesel_sources::direction_file;

    pub mod records {
        pub use sitesel_flows::site_flows::*;
        pub use sitesel_model::record_lengths::*;
    }

    pub mod territory {
        pub use sitesel_model::territory::*;
        pub use sitesel_sources::territory_definition::TerritoryDefinition;
    }
}

pub mod pipeline {
    pub use sitesel_selection::causes;

    pub use crate::{
        accumulation, candidates, conditioning, criteria, delineation, dem_fetch, network, outputs,
        territory, thinning,
    };
}

pub mod products {
    pub use sitesel_flows::hydrographs;
    pub use sitesel_outputs::{basin_masks, flow_rasters, geology_basins, network_layer, outlines};
    pub use sitesel_review::{hillshade, map_layer, map_streams};
}

pub mod spatial {
    pub use sitesel_spatial::plumbing::{gdal_arrays, gdal_env, gdal_ffi, libraries};
    pub use sitesel_spatial::*;
}
