//! Finds the encoding of a grid of codes, and says why none fits.

use rayon::prelude::*;
use sitesel_base::{Error, Result};
use sitesel_config::D8Encoding;
use sitesel_files::input_file::InputFile;
use sitesel_model::contract::Context;
use sitesel_spatial::frame::Frame;
use sitesel_spatial::geometry::describe_point;
use sitesel_terrain::{Buffer, OUTLET, SEA, VOID, adopt_directions};

use super::encodings;

/// An encoding that ends the water on this share of the land is never guessed.
const MAX_SINK_SHARE: f64 = 0.2;
/// From this share of sinks, the sinks may be the cells that flow in one direction, in another encoding.
const SUSPECT_SINK_SHARE: f64 = 0.02;
/// That other encoding is believed if it gives this many times fewer sinks.
const FEWER_SINKS: f64 = 10.0;

const FILL_FIRST: &str = "fill the DEM's depressions first, and compute the directions again";

pub struct CodeGrid<'a> {
    pub file: &'a InputFile,
    pub frame: &'a Frame,
    pub values: &'a [f32],
    /// Whether cells without data lie beyond a divide or a coast, and are not missing parts of basins.
    pub holds_whole_basins: bool,
}

/// The grid in an encoding that has all its codes and gives no loop.
struct Reading {
    encoding: D8Encoding,
    directions: Buffer<u8>,
    sink_share: f64,
}

impl Reading {
    fn is_outdone_by(&self, other: &Self) -> bool {
        self.sink_share >= SUSPECT_SINK_SHARE && other.sink_share * FEWER_SINKS < self.sink_share
    }

    fn sinks(&self) -> String {
        format!(
            "read as {}, {:.0} % of its land cells are sinks",
            self.encoding.as_str(),
            100.0 * self.sink_share
        )
    }
}

/// Why a grid cannot be in an encoding, with the cell that shows it.
enum Mismatch {
    Code(usize),
    Loop(usize),
}

impl CodeGrid<'_> {
    pub fn read_stated(&self, cx: &Context<'_>, encoding: D8Encoding) -> Result<Buffer<u8>> {
        let reading = self.read_as(encoding).map_err(|mismatch| self.refusal(&[(encoding, mismatch)]))?;
        if reading.sink_share < SUSPECT_SINK_SHARE {
            return Ok(reading.directions);
        }
        let others = encodings::ALL.into_iter().filter_map(|other| self.read_as(other).ok());
        let better = others.filter(|other| reading.is_outdone_by(other));
        let better: Vec<String> = better.map(|other| format!("{:?}", other.encoding.as_str())).collect();
        if !better.is_empty() {
            let problem = format!("{}, and in another encoding almost none are", reading.sinks());
            let remedy = format!("set `hydrology.flow_direction_encoding` to {}", better.join(" or "));
            return Err(self.file.error(problem, remedy));
        }
        if reading.sink_share >= MAX_SINK_SHARE {
            cx.notice(format!(
                "the flow directions give small basins: {}; check `hydrology.flow_direction_encoding`, or {FILL_FIRST}",
                reading.sinks()
            ));
        }
        Ok(reading.directions)
    }

    pub fn read_guessing(&self, cx: &Context<'_>) -> Result<Buffer<u8>> {
        let mut readings = Vec::new();
        let mut mismatches = Vec::new();
        for encoding in encodings::ALL {
            match self.read_as(encoding) {
                Ok(reading) => readings.push(reading),
                Err(mismatch) => mismatches.push((encoding, mismatch)),
            }
        }
        readings.sort_by(|a, b| a.sink_share.total_cmp(&b.sink_share));
        let Some(best) = readings.first() else { return Err(self.refusal(&mismatches)) };
        if best.sink_share >= MAX_SINK_SHARE {
            let remedy =
                format!("{FILL_FIRST}; or if that is right, set `hydrology.flow_direction_encoding`");
            return Err(self.file.error(best.sinks(), remedy));
        }
        let rivals =
            readings.iter().filter(|other| other.sink_share < MAX_SINK_SHARE && !other.is_outdone_by(best));
        let names: Vec<&str> = rivals.map(|reading| reading.encoding.as_str()).collect();
        let [name] = names[..] else {
            let problem = format!("its codes fit several encodings: {}", names.join(", "));
            return Err(self.file.error(problem, "set `hydrology.flow_direction_encoding`"));
        };
        cx.notice(format!("the flow directions are read in the {name} encoding, the only one that fits"));
        Ok(readings.swap_remove(0).directions)
    }

    fn code(&self, encoding: D8Encoding, cell: usize) -> u8 {
        match encodings::decode(encoding, self.values[cell]).unwrap_or(VOID) {
            // No water comes from there, as from the sea.
            VOID if self.holds_whole_basins => SEA,
            code => code,
        }
    }

    fn read_as(&self, encoding: D8Encoding) -> std::result::Result<Reading, Mismatch> {
        let is_unknown = |&value: &f32| encodings::decode(encoding, value).is_none();
        if let Some(cell) = self.values.par_iter().position_first(is_unknown) {
            return Err(Mismatch::Code(cell));
        }
        let grid = self.frame.grid();
        let directions = adopt_directions(&grid, |cell| self.code(encoding, cell)).map_err(Mismatch::Loop)?;

        // A mouth on the coast or on the edge is no sink. Nor is a background of zeros, far from any flow.
        let is_sink = |&cell: &usize| {
            let around = || grid.neighbours(cell).map(|(_, other)| directions[other]);
            directions[cell] == OUTLET
                && around().filter(|&code| code <= OUTLET).count() == 8
                && around().any(|code| code < OUTLET)
        };
        let sinks = (0..directions.len()).into_par_iter().filter(is_sink).count();
        let flowing = directions.par_iter().filter(|&&code| code < OUTLET).count();
        Ok(Reading { encoding, sink_share: sinks as f64 / (sinks + flowing).max(1) as f64, directions })
    }

    /// Names the loops if there are any, because the codes of those encodings were all valid.
    fn refusal(&self, mismatches: &[(D8Encoding, Mismatch)]) -> Error {
        let mut loops = Vec::new();
        let mut codes = Vec::new();
        let mut is_unfilled = false;
        for (encoding, mismatch) in mismatches {
            let name = encoding.as_str();
            match *mismatch {
                Mismatch::Loop(cell) => {
                    loops.push(format!("read as {name}, water runs in a loop at {}", self.place(cell)));
                    is_unfilled |= *encoding == D8Encoding::Esri && self.is_on_loop_of_two(*encoding, cell);
                }
                Mismatch::Code(cell) => {
                    codes.push(format!(
                        "{} at {} is not a code of {name}",
                        self.values[cell],
                        self.place(cell)
                    ));
                    is_unfilled |= *encoding == D8Encoding::Esri && self.has_summed_codes();
                }
            }
        }
        let check = "check `hydrology.flow_direction_encoding`";
        let remedy = if is_unfilled {
            format!(
                "{FILL_FIRST}: in a sink, ArcGIS adds up several codes, or has two cells drain into each other. If \
                 the DEM was filled, {check}"
            )
        } else if loops.is_empty() {
            format!(
                "{check}, and that the file holds D8 codes, with one direction for each cell and its no-data value \
                 declared"
            )
        } else {
            format!(
                "{check}, or mend the grid there; a grid that was resampled or reprojected must be computed again"
            )
        };
        self.file.error(if loops.is_empty() { codes } else { loops }.join("; "), remedy)
    }

    fn place(&self, cell: usize) -> String {
        let point = describe_point(self.frame.centre(cell));
        format!("{point} (row {}, column {}, from 0)", cell / self.frame.cols, cell % self.frame.cols)
    }

    fn is_on_loop_of_two(&self, encoding: D8Encoding, cell: usize) -> bool {
        let grid = self.frame.grid();
        let receiver = |from: usize| {
            let direction = usize::from(self.code(encoding, from));
            grid.neighbours(from).find(|&(other, _)| other == direction).map(|(_, receiver)| receiver)
        };
        receiver(cell).and_then(receiver) == Some(cell)
    }

    /// Whether most values are ESRI's codes, and all the others could be sums of them.
    fn has_summed_codes(&self) -> bool {
        let with_data = || self.values.iter().filter(|value| !value.is_nan());
        let unknown = || with_data().filter(|&&value| encodings::decode(D8Encoding::Esri, value).is_none());
        unknown().all(|value| value.fract() == 0.0 && (3.0..255.0).contains(value))
            && 3 * unknown().count() < with_data().count()
    }
}
