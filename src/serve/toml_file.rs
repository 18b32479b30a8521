//! Edits the text of a campaign file, and keeps its comments and its layout.

use serde_json::Value as Json;
use toml_edit::{Array, DocumentMut, InlineTable, Item, Table, TableLike, Value, value};

use crate::error::{Error, Result};

const RULE_LISTS: [&str; 2] = ["rules", "rules__append"];

pub struct TomlFile {
    document: DocumentMut,
    has_parent: bool,
    has_carriage_returns: bool,
}

impl TomlFile {
    pub fn parse(text: &str) -> Result<Self> {
        let document: DocumentMut = text
            .parse()
            .map_err(|cause| Error::input(format!("the file cannot be edited: {cause}"), "correct it"))?;
        let has_parent =
            document.get("base_config").and_then(Item::as_str).is_some_and(|name| !name.trim().is_empty());
        Ok(Self { document, has_parent, has_carriage_returns: text.contains("\r\n") })
    }

    pub fn text(&self) -> String {
        let text = self.document.to_string();
        if self.has_carriage_returns { text.replace("\r\n", "\n").replace('\n', "\r\n") } else { text }
    }

    /// Whether this file itself gives a value to a key below `site_selection`.
    pub fn sets(&self, key: &str) -> bool {
        let item =
            key.split('.').try_fold(self.document.get("site_selection"), |item, name| Some(item?.get(name)));
        item.flatten().is_some_and(|item| item.as_str() != Some(""))
    }

    /// The comments above a key or a table belong to it, and go when it does. This puts them back, as they may be the
    /// heading of all that follows. `before` is the text before the removal.
    fn restore_comments(&mut self, before: &str) {
        let after = self.document.to_string();
        let old: Vec<&str> = before.split_inclusive('\n').collect();
        let new: Vec<&str> = after.split_inclusive('\n').collect();
        let start = old.iter().zip(&new).take_while(|(old, new)| old == new).count();
        let common_end = old[start..]
            .iter()
            .rev()
            .zip(new[start..].iter().rev())
            .take_while(|(old, new)| old == new)
            .count();
        let is_comment = |line: &&str| line.trim_start().starts_with('#');
        let removed = &old[start..old.len() - common_end];
        let above = removed.iter().take_while(|line| is_comment(line) || line.trim().is_empty()).count();
        if removed[..above].iter().any(is_comment)
            && let Ok(document) = [&new[..start], &removed[..above], &new[start..]].concat().concat().parse()
        {
            self.document = document;
        }
    }

    /// `key` is below `site_selection`. Null takes the setting away.
    pub fn set(&mut self, key: &str, new: &Json) -> Result<()> {
        let before = self.document.to_string();
        let has_parent = self.has_parent;
        let path: Vec<&str> = key.split('.').collect();
        let (name, tables) = path.split_last().ok_or_else(|| misplaced(key))?;
        let table = match tables {
            ["criteria", "rules", rule] if self.rule(rule).is_some() => self.rule(rule),
            _ => self.table(tables),
        };
        let table = table.ok_or_else(|| misplaced(key))?;
        let Some(mut new) = as_toml(new).or_else(|| has_parent.then(|| "".into())) else {
            table.remove(name);
            self.restore_comments(&before);
            return Ok(());
        };
        match table.get_mut(name).and_then(Item::as_value_mut) {
            Some(old) => {
                *new.decor_mut() = old.decor().clone();
                *old = new;
            }
            None => drop(table.insert(name, Item::Value(new))),
        }
        Ok(())
    }

    /// Adds a rule that holds only its name and its condition.
    pub fn add_rule(&mut self, name: &str, require: &str) -> Result<()> {
        let has_parent = self.has_parent;
        let criteria = self.table(&["criteria"]).ok_or_else(|| misplaced("criteria"))?;
        let has_own_list =
            criteria.get("rules").is_some_and(|rules| rules.is_array() || rules.is_array_of_tables());
        let list = criteria
            .entry(RULE_LISTS[usize::from(has_parent && !has_own_list)])
            .or_insert(value(Array::new()));
        let rule = InlineTable::from_iter([("name", name), ("require", require)]);
        match list {
            Item::ArrayOfTables(rules) => rules.push(rule.into_table()),
            Item::Value(Value::Array(rules)) => rules.push(rule),
            _ => return Err(misplaced("criteria.rules")),
        }
        Ok(())
    }

    /// Removes a rule from this file's own list. One that the file inherits is marked as deleted.
    pub fn remove_rule(&mut self, name: &str) -> Result<()> {
        let is_kept =
            |rule: &dyn TableLike| rule.get("name").and_then(Item::as_str).map(str::trim) != Some(name);
        let is_own = self.rule(name).is_some();
        let before = self.document.to_string();
        let criteria = self.table(&["criteria"]).ok_or_else(|| misplaced("criteria"))?;
        for key in RULE_LISTS {
            match criteria.get_mut(key) {
                Some(Item::ArrayOfTables(rules)) => rules.retain(|rule| is_kept(rule)),
                Some(Item::Value(Value::Array(rules))) => {
                    rules.retain(|rule| rule.as_inline_table().is_none_or(|rule| is_kept(rule)))
                }
                _ => {}
            }
        }
        if is_own {
            // An empty list of tables is not written at all, and the parent's rules would then come back.
            let is_emptied = criteria
                .get("rules")
                .and_then(Item::as_array_of_tables)
                .is_some_and(|rules| rules.is_empty());
            self.restore_comments(&before);
            if is_emptied {
                let criteria = self.table(&["criteria"]).ok_or_else(|| misplaced("criteria"))?;
                criteria.insert("rules", value(Array::new()));
            }
            return Ok(());
        }
        let edits = self.table(&["criteria", "rules"]).ok_or_else(|| misplaced("criteria.rules"))?;
        edits.remove(name);
        edits.insert(&format!("{name}__delete"), value(true));
        Ok(())
    }

    /// A table that is missing is added as a dotted key of the nearest one that is there.
    fn table(&mut self, path: &[&str]) -> Option<&mut dyn TableLike> {
        let mut item = self.document.as_item_mut();
        for name in std::iter::once(&"site_selection").chain(path) {
            let mut missing = Table::new();
            missing.set_dotted(true);
            let missing =
                if item.is_inline_table() { value(InlineTable::new()) } else { Item::Table(missing) };
            item = item.as_table_like_mut()?.entry(name).or_insert(missing);
        }
        item.as_table_like_mut()
    }

    /// A rule that this file itself lists. One that it inherits is changed by a table of that name.
    fn rule(&mut self, name: &str) -> Option<&mut dyn TableLike> {
        let mut rules: Vec<&mut dyn TableLike> = Vec::new();
        for (_, list) in
            self.table(&["criteria"])?.iter_mut().filter(|(key, _)| RULE_LISTS.contains(&key.get()))
        {
            match list {
                Item::ArrayOfTables(list) => {
                    rules.extend(list.iter_mut().map(|rule| rule as &mut dyn TableLike))
                }
                Item::Value(Value::Array(list)) => {
                    rules.extend(
                        list.iter_mut()
                            .filter_map(Value::as_inline_table_mut)
                            .map(|rule| rule as &mut dyn TableLike),
                    );
                }
                _ => {}
            }
        }
        rules.into_iter().find(|rule| rule.get("name").and_then(Item::as_str).map(str::trim) == Some(name))
    }
}

fn misplaced(key: &str) -> Error {
    Error::input(format!("`{key}` is not in a table that can be edited"), "change it in the file")
}

fn as_toml(json: &Json) -> Option<Value> {
    match json {
        Json::Bool(flag) => Some((*flag).into()),
        Json::Number(number) => number.as_i64().map(Value::from).or(number.as_f64().map(Value::from)),
        Json::String(text) => Some(text.into()),
        Json::Array(items) => Some(items.iter().filter_map(as_toml).collect()),
        Json::Null | Json::Object(_) => None,
    }
}
