//! The edits of `tests/results/keys.txt`.

pub struct Case {
    pub campaign: &'static str,
    pub effect: &'static str,
    pub edit: &'static str,
    pub setup: Vec<&'static str>,
}

impl Case {
    /// Without the places of list items.
    pub fn key(&self) -> String {
        let parts = self.edit.split('=').next().unwrap().split('.');
        parts.filter(|part| part.parse::<usize>().is_err()).collect::<Vec<_>>().join(".")
    }

    pub fn edited(&self) -> Vec<&'static str> {
        [&self.setup[..], &[self.edit]].concat()
    }
}

pub fn all() -> Vec<Case> {
    let mut cases = Vec::new();
    let mut heading = ("", "");
    for line in
        include_str!("../results/keys.txt").lines().filter(|line| !line.is_empty() && !line.starts_with('#'))
    {
        if line.starts_with('[') {
            heading = line.trim_matches(['[', ']']).split_once(' ').unwrap();
        } else {
            let mut settings = line.split(" | ");
            cases.push(Case {
                campaign: heading.0,
                effect: heading.1,
                edit: settings.next().unwrap(),
                setup: settings.collect(),
            });
        }
    }
    cases
}
