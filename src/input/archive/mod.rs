//! The members of tar and zip archives, as files. Nothing is ever written under a member's name.

mod member;
mod members;
mod tar;
mod zip;

pub(super) use self::member::MemberKind;
pub(super) use self::members::Archive;
