//! ZRXP, the exchange format of KISTERS. Each block has lines of fields such as `#SANR9990001|*|CUNITm3/s|*|`, and then
//! its rows.

use super::page::Page;

/// The fields that say what a block holds, with the caption that each stands for.
const FIELDS: [(&str, &str); 5] = [
    ("SANR", "station id"),
    ("CNAME", "parameter"),
    ("TSNAME", "series"),
    ("CUNIT", "unit"),
    ("RINVAL", "missing"),
];
const SEPARATORS: [&str; 2] = ["|*|", ";*;"];

/// `None` if the text is of another format.
pub fn pages(text: &str) -> Option<Vec<Page<'static>>> {
    let mut head = text.lines().take_while(|line| line.starts_with('#'));
    let separator =
        head.find_map(|line| SEPARATORS.into_iter().find(|separator| line.contains(separator)))?;
    let mut pages: Vec<Page<'static>> = Vec::new();
    let mut fields: Vec<&str> = Vec::new();
    for (index, line) in text.lines().enumerate() {
        if let Some(line) = line.strip_prefix('#').filter(|line| line.contains(separator)) {
            fields.extend(line.split(separator).map(str::trim));
            continue;
        }
        if !fields.is_empty() && !line.starts_with('#') && !line.trim().is_empty() {
            pages.push(open_block(&std::mem::take(&mut fields), index));
        }
        if let (Some(page), []) = (pages.last_mut(), &fields[..]) {
            page.text.to_mut().extend([line, "\n"]);
        }
    }
    (!pages.is_empty()).then_some(pages)
}

/// Its header takes the place of the line above its first row.
fn open_block(fields: &[&str], first_row: usize) -> Page<'static> {
    let value_of = |name: &str| {
        fields.iter().find_map(|field| field.strip_prefix(name)).filter(|value| !["", "*"].contains(value))
    };
    let layout = value_of("LAYOUT").unwrap_or("(timestamp,value,status)");
    Page {
        text: (layout.trim_matches(['(', ')']).replace(',', " ") + "\n").into(),
        delimiter: Some(b' '),
        lines_before: first_row as u32 - 1,
        captions: FIELDS
            .iter()
            .filter_map(|(name, caption)| Some(format!("{caption}: {}", value_of(name)?)))
            .collect(),
        ..Page::default()
    }
}
