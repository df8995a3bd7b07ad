//! One entry of an archive.

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::input) enum MemberKind {
    File,
    Folder,
    /// A symbolic or a hard link.
    Link,
    /// A pipe or a device.
    Special,
}

pub(super) struct Member {
    pub name: Vec<u8>,
    pub kind: MemberKind,
    pub size: u64,
}
