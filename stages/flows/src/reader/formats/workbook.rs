//! Series in a workbook. Its sheets are parts of one table, unless they tell of the same days.

use std::path::Path;

use sitesel_tables::workbook::{self, Sheet};

use super::page::Page;
use crate::reader::keys::SeriesKeys;
use crate::reader::outcome::{Ambiguity, Found, Reading, Series, SkipKind, SkippedFile};

pub fn read(file: &str, bytes: &[u8], keys: &SeriesKeys) -> Reading<Found> {
    let path = Path::new(file);
    let wanted = keys.sheet.as_deref().filter(|name| *name != "*");
    let sheets = workbook::sheets(path, bytes, wanted, "set `records.sheet` to one of them")
        .map_err(|error| SkippedFile::of_error(SkipKind::NoSeries, path, &error))?;
    let mut parts: Vec<(String, Reading<Found>)> = Vec::new();
    for sheet in sheets.iter().filter(|sheet| !sheet.rows.is_empty() || sheets.len() == 1) {
        let in_sheet = |skipped: SkippedFile| match skipped.is_faulty() && sheets.len() > 1 {
            true => {
                SkippedFile { problem: format!("sheet {:?}: {}", sheet.name, skipped.problem), ..skipped }
            }
            false => skipped,
        };
        parts.push((
            format!("the sheet {:?}", sheet.name),
            page(sheet, keys.skip_lines).read(file, keys).map_err(in_sheet),
        ));
    }
    let ambiguity = if keys.sheet.is_none() { rival_sheets(&parts) } else { None };
    let mut found = Found::of_parts(parts)?;
    for Series { header, .. } in &mut found.series {
        header.ambiguity = header.ambiguity.take().or_else(|| ambiguity.clone());
    }
    Ok(found)
}

fn page(sheet: &Sheet, skip_lines: usize) -> Page<'static> {
    let skipped = skip_lines.saturating_sub(sheet.first_row as usize - 1);
    let mut page = Page::with_tabs();
    page.sheet = Some(sheet.name.clone());
    page.lines_before = sheet.first_row - 1 + skipped as u32;
    for row in sheet.rows.iter().skip(skipped) {
        page.push_row(row);
    }
    page
}

/// Two sheets that name no station and disagree on the same days cannot both be the flows of the file's station.
fn rival_sheets(parts: &[(String, Reading<Found>)]) -> Option<Ambiguity> {
    let unnamed: Vec<(&String, &Series)> = (parts.iter())
        .filter_map(|(name, part)| Some((name, part.as_ref().ok()?.series.first()?)))
        .filter(|(_, series)| series.header.stations.is_empty())
        .collect();
    let mut pairs = unnamed
        .iter()
        .enumerate()
        .flat_map(|(index, later)| unnamed[..index].iter().map(move |earlier| (earlier, later)));
    let ((first, _), (second, _)) =
        pairs.find(|((_, earlier), (_, later))| earlier.flows.disagrees_with(&later.flows))?;
    Some(Ambiguity {
        problem: format!("{first} and {second} give different flows for the same days"),
        remedy: "name one with `records.sheet`, or name each sheet after its station".to_owned(),
    })
}
