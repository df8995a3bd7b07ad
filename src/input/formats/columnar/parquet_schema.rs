//! A Parquet schema as leaves, with the levels that tell nulls and lists apart.
//!
//! Each value comes with a definition level, which counts the optional and repeated nodes above it
//! that are there, and a repetition level, which says in which list it starts a new item.

use std::io;

use parquet::basic::{ConvertedType, LogicalType, Repetition, Type as PhysicalType};
use parquet::schema::types::Type;

use super::columns::{Leaf, MAX_DEPTH, Step, ValueType};
use crate::input::fault::invalid;

/// How to read the levels of a leaf.
#[derive(Clone, Default)]
pub(super) struct Levels {
    /// The definition level of a value that is not null.
    pub defined: i16,
    /// For each list above it, from the outermost, the least definition level of an item. One less
    /// stands for the list being empty.
    pub items: Vec<i16>,
    pub is_unsigned: bool,
}

/// The leaves of `schema`, in the order of the file's columns.
pub(super) fn leaves(schema: &Type) -> io::Result<(Vec<Leaf>, Vec<Levels>)> {
    let mut found = Default::default();
    add_content(schema, Vec::new(), Levels::default(), &mut found)?;
    Ok(found)
}

type Found = (Vec<Leaf>, Vec<Levels>);

fn repetition(node: &Type) -> Repetition {
    let info = node.get_basic_info();
    if info.has_repetition() { info.repetition() } else { Repetition::REQUIRED }
}

/// Takes the steps and the levels that `node` adds by being optional or repeated.
fn enter(node: &Type, steps: &mut Vec<Step>, levels: &mut Levels) {
    levels.defined += i16::from(repetition(node) != Repetition::REQUIRED);
    if repetition(node) == Repetition::REPEATED {
        steps.push(Step::Item);
        levels.items.push(levels.defined);
    }
}

/// Adds the leaves of `node`, which has been entered.
fn add_content(
    node: &Type,
    mut steps: Vec<Step>,
    mut levels: Levels,
    found: &mut Found,
) -> io::Result<()> {
    use ConvertedType::{LIST, MAP, MAP_KEY_VALUE, UINT_32, UINT_64};
    let annotation = node.get_basic_info().converted_type();
    if steps.len() > MAX_DEPTH {
        return Err(invalid(format!(
            "its columns are nested deeper than the limit of {MAX_DEPTH}"
        )));
    } else if node.is_primitive() {
        found.0.push(Leaf { steps, value_type: value_type(node) });
        found.1.push(Levels { is_unsigned: matches!(annotation, UINT_32 | UINT_64), ..levels });
        return Ok(());
    }
    // A list is a group around a repeated node, and that around the item. None of those has a name
    // of the user's. Old writers make the repeated node the item itself.
    if let (LIST | MAP | MAP_KEY_VALUE, [repeated]) = (annotation, node.get_fields())
        && repetition(repeated) == Repetition::REPEATED
    {
        enter(repeated, &mut steps, &mut levels);
        let is_item = repeated.is_primitive()
            || annotation != LIST
            || repeated.name() == "array"
            || repeated.name().strip_suffix("_tuple") == Some(node.name());
        if !is_item && let [item] = repeated.get_fields() {
            enter(item, &mut steps, &mut levels);
            return add_content(item, steps, levels, found);
        }
        return add_content(repeated, steps, levels, found);
    }
    node.get_fields().iter().enumerate().try_for_each(|(number, member)| {
        let (mut steps, mut levels) = (steps.clone(), levels.clone());
        steps.push(Step::Member(member.name().to_owned(), number));
        enter(member, &mut steps, &mut levels);
        add_content(member, steps, levels, found)
    })
}

fn value_type(node: &Type) -> ValueType {
    use ConvertedType::{
        DATE, DECIMAL, NONE, TIME_MICROS, TIME_MILLIS, TIMESTAMP_MICROS, TIMESTAMP_MILLIS,
    };
    let info = node.get_basic_info();
    match (node.get_physical_type(), info.converted_type(), info.logical_type_ref()) {
        (_, _, Some(LogicalType::Unknown)) => ValueType::Null,
        (_, DECIMAL, _) => ValueType::Other("decimal".into()),
        (PhysicalType::BYTE_ARRAY, ..) => ValueType::Text,
        (_, DATE | TIME_MILLIS | TIME_MICROS | TIMESTAMP_MILLIS | TIMESTAMP_MICROS, _)
        | (PhysicalType::INT64, NONE, Some(_)) => ValueType::Other("date or time".into()),
        (PhysicalType::INT32 | PhysicalType::INT64, ..) => ValueType::Integer,
        (other, ..) => ValueType::Other(other.to_string().to_lowercase()),
    }
}
