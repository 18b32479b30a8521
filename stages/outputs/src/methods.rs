//! The methods of a run in plain English, with their references. The text names only what ran.

mod columns;
mod criteria;
mod data;
mod forcing;
mod protocol;
mod ranking;
mod regional;
mod selection;
mod sites;

use std::cell::RefCell;
use std::collections::BTreeSet;

use sitesel_base::Result;
use sitesel_base::text::as_text;
use sitesel_config::{Config, SiteSelection};
use sitesel_model::contract::Context;
use sitesel_model::contract::arrow_table::ArrowTable;
use sitesel_model::decision::Decisions;
use sitesel_model::design::DesignReport;
use sitesel_model::funnel::{self, Rejection};
use sitesel_model::output_file::OutputFile;
use sitesel_model::references::{self, Reference};
use sitesel_model::site_table::SiteTable;
use sitesel_model::verdict::{Verdict, Verdicts};
use sitesel_review::Review;
use sitesel_selection::criteria::{Criteria, Description};

use crate::Inputs;

/// What each part of the text is written from.
struct Run<'a> {
    cx: &'a Context<'a>,
    review: &'a Review<'a>,
    config: &'a Config,
    campaign: &'a SiteSelection,
    table: &'a SiteTable,
    verdicts: ArrowTable<Verdict>,
    criteria: Vec<Description>,
    /// Each cause of rejection, with its number of sites.
    steps: Vec<(&'a str, usize)>,
    /// The same, with the sites whose value was unknown counted apart.
    rejections: Vec<(Rejection<'a>, usize)>,
    design: DesignReport,
    cited: RefCell<BTreeSet<&'static Reference>>,
}

impl Run<'_> {
    /// Adds a source to the references, and returns its authors and year.
    fn cite(&self, reference: &'static Reference) -> String {
        self.cited.borrow_mut().insert(reference);
        reference.citation()
    }

    fn rejected_by(&self, cause: &str) -> usize {
        self.steps.iter().find(|(step, _)| *step == cause).map_or(0, |&(_, count)| count)
    }

    /// How many sites a step removed, to end its clause with.
    fn removal(&self, cause: &str) -> String {
        let unknown = self
            .rejections
            .iter()
            .find(|(rejection, _)| *rejection == Rejection { cause, lacks_value: true });
        match (self.rejected_by(cause), unknown) {
            (0, _) => "(none removed)".to_owned(),
            (count, None) => format!("({count} removed)"),
            (count, Some((_, unknown))) if *unknown == count => {
                format!("({count} removed, for lack of a value)")
            }
            (count, Some((_, unknown))) => {
                format!("({count} removed, {unknown} of them for lack of a value)")
            }
        }
    }
}

pub fn files(cx: &Context<'_>, review: &Review<'_>, inputs: &Inputs) -> Result<[OutputFile<'static>; 2]> {
    let table = review.site_table;
    let campaign = &review.config.site_selection;
    let run = Run {
        cx,
        review,
        config: review.config,
        campaign,
        table,
        verdicts: cx.load(review.edges.verdicts, Verdicts::ROWS)?,
        criteria: Criteria::new(campaign, inputs.judged_flows.is_some()).describe(),
        steps: funnel::steps(table),
        rejections: funnel::rejections(table),
        design: cx.load(review.edges.decisions, Decisions::DESIGN)?,
        cited: RefCell::default(),
    };
    let sentences = [
        data::sentences(&run)?,
        sites::sentences(&run)?,
        forcing::sentences(&run, &inputs.forcing)?,
        regional::of_donors(&run)?,
        protocol::sentences(campaign),
        criteria::sentences(&run),
        columns::sentences(&run),
        selection::sentences(&run)?,
        Vec::from_iter(regional::of_folds(&run)?),
    ];
    let mut text = format!("# Methods\n\n{}\n", sentences.concat().join(" "));

    let credits = review.credits();
    if !credits.is_empty() {
        text += "\n## Data\n\n";
        text.extend(credits.iter().map(|credit| format!("- {}\n", as_text(credit))));
    }
    let cited = run.cited.into_inner();
    let mut in_full: Vec<String> = cited.iter().map(|reference| reference.in_full()).collect();
    if let Some(source) = protocol::in_full(campaign) {
        in_full.insert(in_full.partition_point(|other| *other < source), source);
    }
    if !in_full.is_empty() {
        text += "\n## References\n\n";
        text.extend(in_full.iter().map(|reference| format!("- {reference}\n")));
    }
    let entries: Vec<String> = std::iter::once(references::of_sitesel())
        .chain(cited.iter().map(|reference| reference.bibtex()))
        .chain(campaign.protocol.iter().filter_map(references::of_protocol))
        .collect();
    Ok([
        OutputFile::of_bytes("review/methods.md", text.into_bytes()).listed_as("methods_md"),
        OutputFile::of_bytes("review/references.bib", entries.join("\n").into_bytes())
            .listed_as("references_bib"),
    ])
}
