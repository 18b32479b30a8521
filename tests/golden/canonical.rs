//! The content of a stored file as text, without what depends on the build of GDAL, PROJ or the maths library.

use std::fmt::Write;

use arrow::array::RecordBatch;
use arrow::datatypes::DataType;
use arrow::ipc::reader::StreamReader;
use arrow::util::display::array_value_to_string;
use gdal::vector::LayerAccess;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use serde_json::Value;

/// PROJ words the first two, and the others record when and by what a run was made.
const UNSTABLE_FIELDS: [&str; 6] = ["wkt", "projjson", "created_at_utc", "stages", "versions", "digests"];

pub fn text(bytes: &[u8], root: &str) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let text = match bytes {
        [0xff, 0xff, 0xff, 0xff, ..] => {
            let batches = StreamReader::try_new(bytes, None).unwrap();
            batches.map(|batch| of_batch(&batch.unwrap())).collect()
        }
        [b'P', b'A', b'R', b'1', ..] => {
            let reader = ParquetRecordBatchReaderBuilder::try_new(file.reopen().unwrap()).unwrap();
            reader.build().unwrap().map(|batch| of_batch(&batch.unwrap())).collect()
        }
        [b'I', b'I', b'*', 0, ..] => of_raster(&gdal::Dataset::open(file.path()).unwrap()),
        // A part of a file on the web, which no library has written.
        [b'I', b'I', b'+', 0, ..] => sitesel_cache::Digest::of(bytes).to_string(),
        [b'S', b'Q', b'L', b'i', b't', b'e', ..] => {
            let named = tempfile::Builder::new().suffix(".gpkg").tempfile().unwrap();
            std::fs::write(&named, bytes).unwrap();
            of_layers(&gdal::Dataset::open(named.path()).unwrap())
        }
        // sitesel writes the NetCDF files itself.
        [0x89, b'P', b'N', b'G', ..] | [b'C', b'D', b'F', ..] => format!("{bytes:?}"),
        // The parts of a shapefile hold the day of writing, or coordinates that the other layers have too.
        [0, 0, 0x27, 0x0a, ..] | [3, _, 1..=12, 1..=31, ..] => bytes.len().to_string(),
        _ => of_text(str::from_utf8(bytes).unwrap()),
    };
    round_numbers(&text.replace(root, ""))
}

fn of_batch(batch: &RecordBatch) -> String {
    let mut text = String::new();
    for (field, column) in batch.schema().fields().iter().zip(batch.columns()) {
        write!(text, "\n{}:", field.name()).unwrap();
        let is_geometry = matches!(field.data_type(), DataType::Binary | DataType::LargeBinary);
        for row in 0..batch.num_rows() {
            let mut cell = array_value_to_string(column, row).unwrap();
            if is_geometry && !cell.is_empty() {
                let byte = |at: usize| u8::from_str_radix(&cell[at..at + 2], 16).unwrap();
                let wkb: Vec<u8> = (0..cell.len()).step_by(2).map(byte).collect();
                cell = of_geometry(&gdal::vector::Geometry::from_wkb(&wkb).unwrap());
            }
            write!(text, " {cell};").unwrap();
        }
    }
    text
}

fn of_geometry(geometry: &gdal::vector::Geometry) -> String {
    format!("{:?}", geometry.to_geo().unwrap())
}

fn of_raster(dataset: &gdal::Dataset) -> String {
    let band = dataset.rasterband(1).unwrap();
    let values = band.read_band_as::<f32>().unwrap();
    format!("{:?} {:?} {:?}", dataset.geo_transform().unwrap(), band.no_data_value(), values.data())
}

fn of_layers(dataset: &gdal::Dataset) -> String {
    let mut text = String::new();
    for mut layer in dataset.layers() {
        text += &layer.name();
        for feature in layer.features() {
            let fields: Vec<_> = feature.fields().collect();
            write!(text, "{fields:?} {}", of_geometry(feature.geometry().unwrap())).unwrap();
        }
    }
    text
}

fn of_text(text: &str) -> String {
    fn strip(value: &mut Value) {
        if let Value::Object(members) = value {
            members.retain(|name, _| !UNSTABLE_FIELDS.contains(&name.as_str()));
            members.values_mut().for_each(strip);
        }
    }
    match serde_json::from_str(text) {
        Ok(mut value) => {
            strip(&mut value);
            value.to_string()
        }
        // The page says which stages were reused.
        Err(_) => text.lines().filter(|line| !line.contains("<ul class=\"stages\">")).collect(),
    }
}

/// Keeps five decimals of each number. Libraries differ in the digits beyond.
fn round_numbers(text: &str) -> String {
    let is_numeric = |letter: char| letter.is_ascii_digit() || letter == '.';
    let mut rounded = String::new();
    for piece in text.split_inclusive(|letter| !is_numeric(letter)) {
        let (digits, rest) = piece.split_at(piece.trim_end_matches(|letter| !is_numeric(letter)).len());
        match digits.parse::<f64>() {
            Ok(number) if digits.contains('.') => write!(rounded, "{number:.5}{rest}").unwrap(),
            _ => rounded += piece,
        }
    }
    rounded
}
