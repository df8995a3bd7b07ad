//! Parquet and Arrow: tables that are stored column by column, of which only the wanted are decoded.

mod arrow;
mod arrow_messages;
mod columns;
mod parquet;
mod parquet_pages;
mod parquet_schema;

pub(in crate::input) use self::arrow::ArrowRows;
pub(in crate::input) use self::parquet::ParquetRows;
