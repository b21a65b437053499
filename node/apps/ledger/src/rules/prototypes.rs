//! Types, code and prototypes.

use super::{Run, check_latest};
use crate::record::{Blob, Body, Image, Version};
use crate::refusal::{Result, require};
use crate::state::{Head, View};
use crate::{Error, Reference};

const MAX_NAME_BYTES: usize = 256;
const MAX_MACHINES: usize = 16;
const MAX_MIGRATIONS: usize = 64;

fn check_name(what: &str, name: &str) -> Result<()> {
    require!(name.len() <= MAX_NAME_BYTES, TooLarge, "{what} has over {MAX_NAME_BYTES} bytes");
    let is_plain = !name.is_empty() && !name.bytes().any(|byte| byte.is_ascii_control());
    require!(is_plain, Malformed, "{what} is empty, or has a control character");
    Ok(())
}

impl<V: View> Run<'_, V> {
    pub(super) fn declare_type(&mut self, name: &str, definition: &[u8]) -> Result<Reference> {
        check_name("a type's name", name)?;
        let definition = self.draft.put_blob(definition);
        Ok(self.append(self.root.id(), Body::Type { name: name.into(), definition }))
    }

    pub(super) fn deploy_code(&mut self, offered: &[(String, Vec<u8>)]) -> Result<Reference> {
        require!(!offered.is_empty(), Malformed, "the code is for no machine type");
        require!(
            offered.len() <= MAX_MACHINES,
            TooLarge,
            "the code is for over {MAX_MACHINES} machine types"
        );
        let mut images: Vec<Image> = Vec::new();
        for (machine, code) in offered {
            check_name("a machine type", machine)?;
            let is_new = images.iter().all(|image| image.machine != *machine);
            require!(is_new, Malformed, "the machine type {machine:?} is given twice");
            images.push(Image { machine: machine.clone(), code: self.draft.put_blob(code) });
        }
        Ok(self.append(self.root.id(), Body::Code { images }))
    }

    fn check_code(&self, code: Reference) -> Result<()> {
        require!(matches!(self.draft.record(code)?.body, Body::Code { .. }), WrongKind, "{code} is not code");
        Ok(())
    }

    /// The type and the memory of a prototype that is active.
    pub(super) fn defaults(&self, head: &Head) -> Result<(Option<Reference>, Blob)> {
        match self.draft.state(head.latest)?.version {
            Version::Prototype { of_type, memory, .. } => Ok((of_type, memory)),
            _ => {
                Err(Error::Failed(format!("the ledger is damaged: {} is no prototype's state", head.latest)))
            }
        }
    }

    pub(super) fn activate_prototype(
        &mut self,
        of_type: Option<Reference>,
        code: Reference,
        memory: &[u8],
    ) -> Result<Reference> {
        if let Some(named) = of_type {
            let is_type = matches!(self.draft.record(named)?.body, Body::Type { .. });
            require!(is_type, WrongKind, "{named} is not a type");
        }
        self.check_code(code)?;
        let memory = self.draft.put_blob(memory);
        Ok(self.create(
            self.root.id(),
            Version::Prototype { of_type, code, memory, migrations: Vec::new() },
            None,
            self.origin.author,
        ))
    }

    pub(super) fn update_prototype(
        &mut self,
        prototype: Reference,
        replaces: Reference,
        code: Reference,
        memory: Option<&[u8]>,
        migrations: &[Reference],
    ) -> Result<Reference> {
        require!(migrations.len() <= MAX_MIGRATIONS, TooLarge, "it has over {MAX_MIGRATIONS} migrations");
        let head = self.draft.prototype(prototype)?;
        self.check_may_change(prototype, &head)?;
        check_latest(&head, replaces)?;
        [code].iter().chain(migrations).try_for_each(|code| self.check_code(*code))?;
        let (of_type, kept) = self.defaults(&head)?;
        let (memory, migrations) =
            (memory.map_or(kept, |bytes| self.draft.put_blob(bytes)), migrations.to_vec());
        Ok(self.advance(prototype, head, Version::Prototype { of_type, code, memory, migrations }))
    }

    pub(super) fn deactivate_prototype(&mut self, prototype: Reference) -> Result<Reference> {
        let head = self.draft.prototype(prototype)?;
        self.check_may_change(prototype, &head)?;
        Ok(self.advance(prototype, head, Version::Deactivated))
    }
}
