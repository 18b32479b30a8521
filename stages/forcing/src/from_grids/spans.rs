//! Puts the files in the order of time. Those that share steps are tiles, and are read together.

use serde::{Deserialize, Serialize};
use sitesel_base::{Error, Problem, Result};
use sitesel_config::ForcingKeys;
use sitesel_files::input_file::InputFile;
use sitesel_grids::gridded::layer::{GridLayer, LayerChoice, VariableFacts};
use sitesel_grids::gridded::steps::Timeline;
use sitesel_model::contract::part::{Json, Part};
use sitesel_model::contract::{Context, per_file};

use super::{VERSION, grid_settings};

const HEADER: Part<(), Json<Option<Header>>> = Part::new("header");

#[derive(Serialize, Deserialize)]
struct Header {
    variable: VariableFacts,
    timeline: Timeline,
}

/// One or more files, whose steps no other file has.
pub struct TimeSpan {
    pub file: InputFile,
    pub variable: VariableFacts,
    pub timeline: Timeline,
}

/// There is at least one span.
pub fn find(
    cx: &Context<'_>,
    keys: &ForcingKeys,
    input: &InputFile,
    files: &[InputFile],
    choice: &LayerChoice,
) -> Result<Vec<TimeSpan>> {
    let mut singles = Vec::new();
    let mut lacking = Vec::new();
    for (done, file) in files.iter().enumerate() {
        (cx.progress)("files", done as u64, Some(files.len() as u64));
        match span_of(cx, keys, file.clone(), choice)? {
            Some(span) => singles.push(span),
            None => lacking.push(file.name()),
        }
    }
    let Some(first) = singles.first() else {
        return Err(GridLayer::open(input, choice).err().unwrap_or_else(|| Error::internal("no grid")));
    };
    if let Some(name) = lacking.first() {
        let more =
            if lacking.len() > 1 { format!(" (and {} more)", lacking.len() - 1) } else { String::new() };
        cx.notice(format!("{name}{more} has no variable {}, and is left out", first.variable.name));
    }
    for span in &singles {
        if let Some((problem, remedy)) =
            span.variable.difference(&first.variable, &first.file.name(), &choice.variable_key)
        {
            return Err(span.file.error(problem, remedy));
        }
        if span.timeline.calendar.has_real_days() != first.timeline.calendar.has_real_days() {
            return Err(span.file.error(
                format!("has another calendar than {}", first.file.name()),
                "give files of one calendar",
            ));
        }
    }

    singles.sort_by_key(|span| span.timeline.steps[0].date);
    let mut groups: Vec<Vec<TimeSpan>> = Vec::new();
    let mut last_date = None;
    for span in singles {
        let steps = &span.timeline.steps;
        let overlaps = last_date >= Some(steps[0].date);
        last_date = last_date.max(steps.last().map(|step| step.date));
        match groups.last_mut() {
            Some(group) if overlaps => group.push(span),
            _ => groups.push(vec![span]),
        }
    }
    let as_one = |mut group: Vec<TimeSpan>| match &group[..] {
        [_] => Ok(group.remove(0)),
        _ => {
            let joined = input.joined(&Vec::from_iter(group.iter().map(|span| &span.file)));
            span_of(cx, keys, joined, choice)?.ok_or_else(|| Error::internal("a variable is gone"))
        }
    };
    groups.into_iter().map(as_one).collect()
}

/// `None` if it lacks the variable.
fn span_of(
    cx: &Context<'_>,
    keys: &ForcingKeys,
    file: InputFile,
    choice: &LayerChoice,
) -> Result<Option<TimeSpan>> {
    let artifact = per_file::remembered(
        cx.cache,
        ("forcing_header", VERSION),
        &file,
        &grid_settings(keys),
        |cx| {
            let layer = match GridLayer::open(&file, choice) {
                Err(Error::Input(cause)) if matches!(cause.problem, Problem::NoSuchVariable { .. }) => {
                    return cx.save(HEADER, &None);
                }
                opened => opened?,
            };
            let timeline = layer.stacks[0].timeline().ok_or_else(|| {
            file.error("has no dates", "give files with a coordinate of time, or with the date in their name, as in rain_2020-07-31.tif")
        })?;
            cx.save(HEADER, &Some(Header { variable: layer.variable(), timeline: timeline.clone() }))
        },
    )?;
    let header = HEADER.load_from(cx.cache, &artifact)?.flatten();
    Ok(header.map(|Header { variable, timeline }| TimeSpan { file, variable, timeline }))
}

/// The steps of all the spans.
pub fn joined_timeline(spans: &[TimeSpan]) -> Timeline {
    let first = &spans[0].timeline;
    let steps = spans.iter().flat_map(|span| span.timeline.steps.iter().copied()).collect();
    Timeline::new(first.calendar, steps, first.spacing_days())
}
