//! The text that a spec was read from, and places in it.

/// A range of bytes in one of the [`Sources`].
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub(crate) struct Span {
    pub file: u32,
    pub start: u32,
    pub end: u32,
}

/// One file, decoded.
#[derive(Debug)]
pub(crate) struct SourceFile {
    pub name: String,
    pub text: String,
}

/// Every file of a spec.
#[derive(Debug, Default)]
pub(crate) struct Sources {
    pub files: Vec<SourceFile>,
}

impl Sources {
    /// The name of the file and the line, from 1, where `span` starts.
    pub fn place(&self, span: Span) -> (&str, usize) {
        let file = &self.files[span.file as usize];
        (&file.name, 1 + file.text[..span.start as usize].matches('\n').count())
    }
}
