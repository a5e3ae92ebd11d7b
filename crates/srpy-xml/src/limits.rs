//! Bounds on what a document may cost, as multiples of its size. A parser shares them with those of its entities.

use crate::Error;

#[derive(Clone, Copy)]
pub enum Resource {
    /// The text that is parsed, with that of entities.
    Expansion,
    /// The memory for declarations and attribute values.
    Memory,
}

#[derive(Clone, Copy)]
pub struct Limit {
    /// Fewer bytes than this are always allowed.
    pub threshold: u64,
    pub amplification: f32,
}

impl Limit {
    pub const fn default_for(resource: Resource) -> Limit {
        let threshold = match resource {
            Resource::Expansion => 8 << 20,
            Resource::Memory => 64 << 20,
        };
        Limit { threshold, amplification: 100.0 }
    }

    fn allows(self, bytes: u64, document: u64) -> bool {
        bytes < self.threshold || bytes as f64 <= document.max(1) as f64 * f64::from(self.amplification)
    }
}

pub(crate) struct Budget {
    pub limits: [Limit; 2],
    /// How much of the document itself has been parsed.
    pub document: u64,
    expanded: u64,
    kept: u64,
}

impl Budget {
    pub fn new(kept: usize) -> Budget {
        let limits = [Resource::Expansion, Resource::Memory].map(Limit::default_for);
        Budget { limits, document: 0, expanded: 0, kept: kept as u64 }
    }

    pub fn expand(&mut self, bytes: usize) -> Result<(), Error> {
        self.expanded += bytes as u64;
        let limit = self.limits[Resource::Expansion as usize];
        limit.allows(self.document + self.expanded, self.document).then_some(()).ok_or(Error::AmplificationLimitBreach)
    }

    /// For memory that is used until the parser is dropped.
    pub fn keep(&mut self, bytes: usize) -> Result<(), Error> {
        self.kept += bytes as u64;
        self.borrow(0)
    }

    /// For memory that is used only for a while.
    pub fn borrow(&self, bytes: usize) -> Result<(), Error> {
        let limit = self.limits[Resource::Memory as usize];
        limit.allows(self.kept + bytes as u64, self.document).then_some(()).ok_or(Error::NoMemory)
    }
}
