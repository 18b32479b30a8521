//! Checks the types of an expression and computes it, a whole column at a time.

use std::iter::repeat_n;
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, BooleanArray, NullArray, StringArray, new_null_array};
use arrow::compute::kernels::cmp;
use arrow::compute::kernels::zip::zip;
use arrow::compute::{and_kleene, ilike, is_null, not, or_kleene};
use arrow::datatypes::Float64Type;
use arrow::error::ArrowError;
use sqlparser::ast::{
    BinaryOperator, CaseWhen, Expr, Function, Ident, InTarget, Spanned, UnaryOperator, Value,
};

use crate::functions::{self, Builtin};
use crate::syntax::{self, DEEPEST, GRAMMAR};
use crate::value::{Evaluated, Kind, Shape, finite};
use crate::{Columns, ExpressionError, Result};

pub struct Evaluator<'a> {
    pub text: &'a str,
    pub columns: &'a dyn Columns,
}

/// What one step of the evaluation gives.
struct Step {
    shape: Shape,
    values: std::result::Result<ArrayRef, ArrowError>,
    parts: Vec<Evaluated>,
}

type Conditions = std::result::Result<BooleanArray, ArrowError>;

impl Step {
    fn of(values: ArrayRef, parts: Vec<Evaluated>) -> Self {
        Self { shape: Shape::Other, values: Ok(values), parts }
    }

    fn condition(shape: Shape, holds: Conditions, parts: Vec<Evaluated>) -> Self {
        Self { shape, values: holds.map(|holds| Arc::new(holds) as ArrayRef), parts }
    }

    fn test(words: String, is_negated: bool, holds: Conditions, parts: Vec<Evaluated>) -> Self {
        let holds = if is_negated { holds.and_then(|holds| not(&holds)) } else { holds };
        Self::condition(Shape::Test { words, is_negated }, holds, parts)
    }
}

impl Evaluator<'_> {
    pub fn evaluate(&self, expr: &Expr, depth: usize) -> Result<Evaluated> {
        if depth > DEEPEST {
            return Err(syntax::too_deep(self.text));
        }
        let each = |exprs: &[&Expr]| {
            exprs.iter().map(|part| self.evaluate(part, depth + 1)).collect::<Result<Vec<_>>>()
        };
        let parts = |exprs: &[&Expr], kind: Option<Kind>| self.of_one_kind(each(exprs)?, kind);
        let step = match expr {
            Expr::Nested(inner) => return self.bracketed(inner, depth),
            Expr::Identifier(name) => return self.column(name),
            Expr::Value(value) => {
                let shape = if let Value::SingleQuotedString(text) = &value.value {
                    Shape::Text(text.clone())
                } else {
                    Shape::Other
                };
                Step { shape, ..Step::of(self.constant(expr, &value.value)?, Vec::new()) }
            }
            Expr::UnaryOp { op: UnaryOperator::Not, expr } => {
                let parts = parts(&[expr], Some(Kind::Condition))?;
                Step::condition(Shape::Other, not(parts[0].conditions()), parts)
            }
            Expr::UnaryOp { op: sign @ (UnaryOperator::Minus | UnaryOperator::Plus), expr } => {
                let factor = if *sign == UnaryOperator::Minus { -1.0 } else { 1.0 };
                let parts = parts(&[expr], Some(Kind::Number))?;
                Step::of(finite(parts[0].numbers().iter().map(|value| Some(factor * value?))), parts)
            }
            Expr::BinaryOp { left, op, right } => {
                self.refuse_chain(left, op, right)?;
                self.binary(op, each(&[left, right])?)?
            }
            Expr::Case { operand, conditions, else_result, .. } => {
                self.case(operand.as_deref(), conditions, else_result.as_deref(), each)?
            }
            Expr::IsNull(tested) | Expr::IsNotNull(tested) => {
                let parts = parts(&[tested], None)?;
                let holds = is_null(&parts[0].values);
                Step::test("NULL".to_owned(), matches!(expr, Expr::IsNotNull(_)), holds, parts)
            }
            Expr::Between { expr, negated, low, high } => {
                between(self.comparable(each(&[expr, low, high])?, true)?, *negated)
            }
            Expr::In { expr, target: InTarget::List(list), negated, .. } => {
                let all: Vec<&Expr> = std::iter::once(&**expr).chain(list).collect();
                among(self.comparable(each(&all)?, false)?, *negated)
            }
            Expr::Like { negated, expr, pattern, escape_char, .. }
            | Expr::ILike { negated, expr, pattern, escape_char, .. }
                if escape_char.is_none() =>
            {
                like(parts(&[expr, pattern], Some(Kind::Text))?, *negated)
            }
            Expr::Function(function) => self.call(function, parts)?,
            _ => return Err(self.unsupported()),
        };
        let span = syntax::bytes(self.text, expr.span());
        let values = step
            .values
            .map_err(|cause| ExpressionError::new(span.clone(), cause.to_string(), "make it simpler"))?;
        Ok(Evaluated { text: expr.to_string(), span, shape: step.shape, values, parts: step.parts })
    }

    fn bracketed(&self, inner: &Expr, depth: usize) -> Result<Evaluated> {
        let mut inner = self.evaluate(inner, depth + 1)?;
        if !inner.parts.is_empty() {
            inner.text = format!("({})", inner.text);
        }
        Ok(inner)
    }

    fn column(&self, name: &Ident) -> Result<Evaluated> {
        let span = syntax::bytes(self.text, name.span);
        let Some(column) = self.columns.column(&name.value) else {
            let mut remedy = self.columns.advice(&name.value);
            if name.quote_style.is_some() {
                remedy += "; text goes in 'single quotes'";
            }
            return Err(ExpressionError::new(span, format!("there is no column `{}`", name.value), remedy));
        };
        let values =
            column.as_primitive_opt::<Float64Type>().map_or(column.clone(), |all| finite(all.iter()));
        Ok(Evaluated { text: name.value.clone(), span, shape: Shape::Column, values, parts: Vec::new() })
    }

    fn constant(&self, expr: &Expr, value: &Value) -> Result<ArrayRef> {
        let rows = self.columns.rows();
        Ok(match value {
            Value::Number(digits, is_long) => {
                let number = digits.parse().ok().filter(|number: &f64| number.is_finite() && !is_long);
                let refuse = || {
                    let span = syntax::bytes(self.text, expr.span());
                    ExpressionError::new(
                        span,
                        format!("`{expr}` is not a number"),
                        "write it like 1234.5 or 1.2e3",
                    )
                };
                finite(repeat_n(Some(number.ok_or_else(refuse)?), rows))
            }
            Value::SingleQuotedString(text) => Arc::new(StringArray::from_iter_values(repeat_n(text, rows))),
            Value::Boolean(holds) => Arc::new(BooleanArray::from(vec![*holds; rows])),
            Value::Null => Arc::new(NullArray::new(rows)),
            _ => return Err(self.unsupported()),
        })
    }

    /// Refuses `50 < x < 200`, which SQL would read as a condition that is less than 200.
    fn refuse_chain(&self, left: &Expr, op: &BinaryOperator, right: &Expr) -> Result<()> {
        match left {
            Expr::BinaryOp { op: first_op, right: middle, .. }
                if is_ordering(op) && is_ordering(first_op) =>
            {
                let remedy = format!("write `{left} AND {middle} {op} {right}`");
                Err(ExpressionError::new(
                    syntax::bytes(self.text, left.span()),
                    "comparisons cannot be chained",
                    remedy,
                ))
            }
            _ => Ok(()),
        }
    }

    /// The result of the first branch whose condition holds. With an `operand`, each branch gives a value of it.
    fn case(
        &self,
        operand: Option<&Expr>,
        branches: &[CaseWhen],
        otherwise: Option<&Expr>,
        each: impl Fn(&[&Expr]) -> Result<Vec<Evaluated>>,
    ) -> Result<Step> {
        let condition = |branch: &CaseWhen| match operand {
            Some(operand) => Expr::BinaryOp {
                left: Box::new(operand.clone()),
                op: BinaryOperator::Eq,
                right: Box::new(branch.condition.clone()),
            },
            None => branch.condition.clone(),
        };
        let written: Vec<Expr> = branches.iter().map(condition).collect();
        let conditions = self.of_one_kind(each(&Vec::from_iter(&written))?, Some(Kind::Condition))?;
        let written: Vec<&Expr> = branches.iter().map(|branch| &branch.result).chain(otherwise).collect();
        let results = self.of_one_kind(each(&written)?, None)?;

        let unknown = || new_null_array(results[0].values.data_type(), self.columns.rows());
        let last = results.get(conditions.len()).map_or_else(unknown, |result| result.values.clone());
        let values =
            conditions.iter().zip(&results).rev().try_fold(last, |later, (condition, result)| {
                zip(condition.conditions(), &result.values, &later)
            });
        Ok(Step { shape: Shape::Other, values, parts: conditions.into_iter().chain(results).collect() })
    }

    fn binary(&self, op: &BinaryOperator, parts: Vec<Evaluated>) -> Result<Step> {
        if *op == BinaryOperator::Minus && self.are_dates(&parts) {
            let parts = self.of_one_kind(parts, Some(Kind::Date))?;
            let days = |row: usize| Some(f64::from(parts[0].day_number(row)? - parts[1].day_number(row)?));
            return Ok(Step::of(finite((0..self.columns.rows()).map(days)), parts));
        }
        let arithmetic = |parts: Vec<Evaluated>, apply: fn(f64, f64) -> f64| {
            let parts = self.of_one_kind(parts, Some(Kind::Number))?;
            let pairs = parts[0].numbers().iter().zip(parts[1].numbers());
            Ok(Step::of(finite(pairs.map(|(left, right)| Some(apply(left?, right?)))), parts))
        };
        let junction = |parts: Vec<Evaluated>, join: fn(&BooleanArray, &BooleanArray) -> Conditions| {
            let parts = self.of_one_kind(parts, Some(Kind::Condition))?;
            Ok(Step::condition(Shape::Junction, join(parts[0].conditions(), parts[1].conditions()), parts))
        };
        let compare = match op {
            BinaryOperator::Plus => return arithmetic(parts, |left, right| left + right),
            BinaryOperator::Minus => return arithmetic(parts, |left, right| left - right),
            BinaryOperator::Multiply => return arithmetic(parts, |left, right| left * right),
            BinaryOperator::Divide => return arithmetic(parts, |left, right| left / right),
            BinaryOperator::Modulo => return arithmetic(parts, |left, right| left % right),
            BinaryOperator::PGExp => return arithmetic(parts, f64::powf),
            BinaryOperator::And => return junction(parts, and_kleene),
            BinaryOperator::Or => return junction(parts, or_kleene),
            BinaryOperator::Eq => cmp::eq,
            BinaryOperator::NotEq => cmp::neq,
            BinaryOperator::Lt => cmp::lt,
            BinaryOperator::LtEq => cmp::lt_eq,
            BinaryOperator::Gt => cmp::gt,
            BinaryOperator::GtEq => cmp::gt_eq,
            _ => return Err(self.unsupported()),
        };
        let parts = self.comparable(parts, is_ordering(op))?;
        let holds = compare(&parts[0].values, &parts[1].values);
        Ok(Step::test(format!("{op} {}", parts[1].text), false, holds, parts))
    }

    fn call(
        &self,
        function: &Function,
        parts: impl Fn(&[&Expr], Option<Kind>) -> Result<Vec<Evaluated>>,
    ) -> Result<Step> {
        let span = syntax::bytes(self.text, function.name.span());
        let arguments = functions::arguments(function).ok_or_else(|| self.unsupported())?;
        let builtin = Builtin::find(&function.name.to_string(), arguments.len(), span)?;
        if let (Builtin::Optional, [Expr::Identifier(name)]) = (builtin, &arguments[..])
            && self.columns.column(&name.value).is_none()
        {
            return Ok(Step::of(Arc::new(NullArray::new(self.columns.rows())), Vec::new()));
        }
        let parts = parts(&arguments, builtin.argument_kind())?;
        Ok(Step { shape: Shape::Other, values: builtin.apply(&parts), parts })
    }

    fn unsupported(&self) -> ExpressionError {
        ExpressionError::new(0..self.text.len(), "uses a part of SQL that rules do not have", GRAMMAR)
    }
}

fn is_ordering(op: &BinaryOperator) -> bool {
    matches!(op, BinaryOperator::Lt | BinaryOperator::LtEq | BinaryOperator::Gt | BinaryOperator::GtEq)
}

fn between(parts: Vec<Evaluated>, is_negated: bool) -> Step {
    let holds = cmp::gt_eq(&parts[0].values, &parts[1].values)
        .and_then(|above| and_kleene(&above, &cmp::lt_eq(&parts[0].values, &parts[2].values)?));
    Step::test(format!("BETWEEN {} AND {}", parts[1].text, parts[2].text), is_negated, holds, parts)
}

fn among(parts: Vec<Evaluated>, is_negated: bool) -> Step {
    let tested = &parts[0].values;
    let none = BooleanArray::from(vec![false; tested.len()]);
    let holds =
        parts[1..].iter().try_fold(none, |any, item| or_kleene(&any, &cmp::eq(tested, &item.values)?));
    let items: Vec<&str> = parts[1..].iter().map(|item| item.text.as_str()).collect();
    Step::test(format!("IN ({})", items.join(", ")), is_negated, holds, parts)
}

/// A pattern as Arrow reads it. `\%` and `\_` stand for those characters, also with the two backslashes that QGIS
/// needs. Any other backslash is itself, as in a path.
fn escaped(pattern: &str) -> String {
    let mut escaped = String::new();
    let mut rest = pattern;
    while let Some((before, after)) = rest.split_once('\\') {
        let after_second = after.strip_prefix('\\').unwrap_or(after);
        let is_escape = after_second.starts_with(['%', '_']);
        escaped.extend([before, if is_escape { "\\" } else { "\\\\" }]);
        rest = if is_escape { after_second } else { after };
    }
    escaped + rest
}

/// Case is ignored, as in SQLite.
fn like(parts: Vec<Evaluated>, is_negated: bool) -> Step {
    let patterns: StringArray = parts[1].texts().iter().map(|text| Some(escaped(text?))).collect();
    let holds = ilike(parts[0].texts(), &patterns);
    Step::test(format!("LIKE {}", parts[1].text), is_negated, holds, parts)
}
