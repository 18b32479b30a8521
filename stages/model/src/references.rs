//! The published sources of the methods.

use sitesel_config::ProtocolKeys;

/// The fields are in the order by which a list of references is sorted.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Reference {
    /// Each as `Family, I.`.
    pub authors: &'static [&'static str],
    pub year: u16,
    /// Its key in BibTeX. A final letter tells two papers of one author and year apart.
    pub key: &'static str,
    pub title: &'static str,
    /// The journal. A report has its publisher here, its number as the volume, and no pages or DOI.
    pub source: &'static str,
    pub volume: &'static str,
    pub pages: &'static str,
    pub doi: &'static str,
}

pub const ADDOR: &Reference = &Reference {
    authors: &["Addor, N.", "Newman, A. J.", "Mizukami, N.", "Clark, M. P."],
    year: 2017,
    key: "addor2017",
    title: "The CAMELS data set: catchment attributes and meteorology for large-sample studies",
    source: "Hydrology and Earth System Sciences",
    volume: "21",
    pages: "5293–5313",
    doi: "10.5194/hess-21-5293-2017",
};

pub const ALLEN: &Reference = &Reference {
    authors: &["Allen, R. G.", "Pereira, L. S.", "Raes, D.", "Smith, M."],
    year: 1998,
    key: "allen1998",
    title: "Crop evapotranspiration: guidelines for computing crop water requirements",
    source: "FAO Irrigation and Drainage Papers",
    volume: "56",
    pages: "",
    doi: "",
};

pub const CORDONNIER: &Reference = &Reference {
    authors: &["Cordonnier, G.", "Bovy, B.", "Braun, J."],
    year: 2019,
    key: "cordonnier2019",
    title: "A versatile, linear complexity algorithm for flow routing in topographies with depressions",
    source: "Earth Surface Dynamics",
    volume: "7",
    pages: "549–562",
    doi: "10.5194/esurf-7-549-2019",
};

pub const KRATZERT: &Reference = &Reference {
    authors: &[
        "Kratzert, F.",
        "Nearing, G.",
        "Addor, N.",
        "Erickson, T.",
        "Gauch, M.",
        "Gilon, O.",
        "Gudmundsson, L.",
        "Hassidim, A.",
        "Klotz, D.",
        "Nevo, S.",
        "Shalev, G.",
        "Matias, Y.",
    ],
    year: 2023,
    key: "kratzert2023",
    title: "Caravan - A global community dataset for large-sample hydrology",
    source: "Scientific Data",
    volume: "10",
    pages: "61",
    doi: "10.1038/s41597-023-01975-w",
};

pub const LEHNER: &Reference = &Reference {
    authors: &["Lehner, B."],
    year: 2012,
    key: "lehner2012",
    title: "Derivation of watershed boundaries for GRDC gauging stations based on the HydroSHEDS drainage network",
    source: "Global Runoff Data Centre",
    volume: "41",
    pages: "",
    doi: "",
};

pub const LINDSAY_BREACHING: &Reference = &Reference {
    authors: &["Lindsay, J. B.", "Dhun, K."],
    year: 2015,
    key: "lindsay2015",
    title: "Modelling surface drainage patterns in altered landscapes using LiDAR",
    source: "International Journal of Geographical Information Science",
    volume: "29",
    pages: "397–411",
    doi: "10.1080/13658816.2014.975715",
};

pub const LINDSAY_NAMES: &Reference = &Reference {
    authors: &["Lindsay, J. B.", "Rothwell, J. J.", "Davies, H."],
    year: 2008,
    key: "lindsay2008",
    title: "Mapping outlet points used for watershed delineation onto DEM-derived stream networks",
    source: "Water Resources Research",
    volume: "44",
    pages: "W08442",
    doi: "10.1029/2007WR006507",
};

pub const LINDSAY_BURNING: &Reference = &Reference {
    authors: &["Lindsay, J. B."],
    year: 2016,
    key: "lindsay2016",
    title: "The practice of DEM stream burning revisited",
    source: "Earth Surface Processes and Landforms",
    volume: "41",
    pages: "658–668",
    doi: "10.1002/esp.3888",
};

pub const O_CALLAGHAN: &Reference = &Reference {
    authors: &["O'Callaghan, J. F.", "Mark, D. M."],
    year: 1984,
    key: "ocallaghan1984",
    title: "The extraction of drainage networks from digital elevation data",
    source: "Computer Vision, Graphics, and Image Processing",
    volume: "28",
    pages: "323–344",
    doi: "10.1016/S0734-189X(84)80011-0",
};

pub const OUDIN: &Reference = &Reference {
    authors: &[
        "Oudin, L.",
        "Hervieu, F.",
        "Michel, C.",
        "Perrin, C.",
        "Andréassian, V.",
        "Anctil, F.",
        "Loumagne, C.",
    ],
    year: 2005,
    key: "oudin2005",
    title: "Which potential evapotranspiration input for a lumped rainfall-runoff model? Part 2: Towards a simple and efficient potential evapotranspiration model for rainfall-runoff modelling",
    source: "Journal of Hydrology",
    volume: "303",
    pages: "290–306",
    doi: "10.1016/j.jhydrol.2004.08.026",
};

impl Reference {
    /// The year, with the letter of its key.
    fn dated(&self) -> &str {
        self.key.trim_start_matches(char::is_alphabetic)
    }

    /// As the text cites it: `Lehner, 2012`.
    pub fn citation(&self) -> String {
        let family = |author: &'static str| author.split(',').next().unwrap_or(author);
        let names = match *self.authors {
            [only] => family(only).to_owned(),
            [first, second] => format!("{} and {}", family(first), family(second)),
            _ => format!("{} et al.", family(self.authors[0])),
        };
        format!("{names}, {}", self.dated())
    }

    pub fn in_full(&self) -> String {
        let Self { title, source, volume, pages, doi, .. } = self;
        let place = if pages.is_empty() {
            format!("{source}, Report {volume}")
        } else {
            format!("*{source}* {volume}, {pages}")
        };
        let link = if doi.is_empty() { String::new() } else { format!(" <https://doi.org/{doi}>") };
        format!(
            "{} ({}). {title}. {place}.{link}",
            sitesel_base::text::listed(self.authors, "and"),
            self.dated()
        )
    }

    pub fn bibtex(&self) -> String {
        let is_report = self.pages.is_empty();
        let fields = [
            ("author", self.authors.join(" and ")),
            // The inner braces keep its capitals.
            ("title", format!("{{{}}}", self.title)),
            (if is_report { "institution" } else { "journal" }, self.source.to_owned()),
            (if is_report { "number" } else { "volume" }, self.volume.to_owned()),
            ("pages", self.pages.replace('–', "--")),
            ("year", self.year.to_string()),
            ("doi", self.doi.to_owned()),
        ];
        entry(if is_report { "techreport" } else { "article" }, self.key, &fields)
    }
}

/// The entry of the program itself.
pub fn of_sitesel() -> String {
    let fields = [
        ("author", "{The sitesel project}".to_owned()),
        ("title", "{sitesel: selects the catchments of a region to study}".to_owned()),
        ("note", format!("Software, version {}", env!("CARGO_PKG_VERSION"))),
    ];
    entry("misc", "sitesel", &fields)
}

/// The entry of a campaign's protocol, if it has a source.
pub fn of_protocol(protocol: &ProtocolKeys) -> Option<String> {
    protocol.citation.as_ref().or(protocol.doi.as_ref())?;
    // In the user's text, braces and commands would end the field or be run.
    let plain = |text: &str| text.replace(['{', '}', '\\'], "");
    let escaped = |text: &str| {
        "&%$#_".chars().fold(plain(text), |text, special| text.replace(special, &format!("\\{special}")))
    };
    let fields = [
        ("title", format!("{{{}}}", escaped(&protocol.title))),
        ("note", escaped(protocol.citation.as_deref().unwrap_or_default())),
        ("doi", plain(protocol.bare_doi().unwrap_or_default())),
    ];
    Some(entry("misc", "protocol", &fields))
}

fn entry(kind: &str, key: &str, fields: &[(&str, String)]) -> String {
    let filled = fields.iter().filter(|(_, value)| !value.is_empty());
    let lines: String = filled.map(|(name, value)| format!("  {name} = {{{value}}},\n")).collect();
    format!("@{kind}{{{key},\n{lines}}}\n")
}
