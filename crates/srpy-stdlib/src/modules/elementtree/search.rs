//! Finding elements. A plain tag is looked for here, and a path is left to `xml.etree.ElementPath`.

use std::ops::ControlFlow;

use srpy_runtime::core::protocol::natively_equal;
use srpy_runtime::prelude::*;

use super::Element;

fn is_plain_tag(path: ValueRef<'_>, namespaces: ValueRef<'_>) -> bool {
    let text = path.downcast::<Str>().map(|text| text.payload().as_bytes());
    let Some(text) = text.or_else(|| path.downcast::<Bytes>().map(|bytes| bytes.payload().as_bytes())) else {
        return false;
    };
    let mut is_in_namespace = false;
    let is_plain = |&byte: &u8| {
        is_in_namespace = byte == b'{' || (is_in_namespace && byte != b'}');
        is_in_namespace || !matches!(byte, b'/' | b'*' | b'[' | b'@' | b'.')
    };
    namespaces.is_none() && !text.starts_with(b"{}") && !text.starts_with(b"{*}") && text.iter().all(is_plain)
}

fn follow_path(vm: &mut Vm, function: Ref<'_, Str>, args: &[ValueRef<'_>]) -> PyResult {
    let function = vm.import_attr("xml.etree.ElementPath", function)?;
    vm.call(function.view(), args)
}

impl Element {
    #[inline]
    pub fn has_tag(&self, vm: &mut Vm, wanted: ValueRef<'_>) -> PyResult<bool> {
        let tag = self.tag.get(vm).unwrap_or(Ref::none());
        if tag.is(wanted) {
            return Ok(true);
        }
        match natively_equal(tag, wanted) {
            Some(is_equal) => Ok(is_equal),
            None => {
                let tag = tag.own();
                vm.equals(tag.view(), wanted)
            }
        }
    }

    /// Visits the children with a tag, until `visit` breaks.
    fn children_tagged<T>(
        &self,
        vm: &mut Vm,
        tag: ValueRef<'_>,
        mut visit: impl FnMut(Owned<Element>) -> ControlFlow<T>,
    ) -> PyResult<Option<T>> {
        let mut index = 0;
        while let Some(child) = self.child(vm, index) {
            if child.has_tag(vm, tag)?
                && let ControlFlow::Break(result) = visit(child)
            {
                return Ok(Some(result));
            }
            index += 1;
        }
        Ok(None)
    }
}

#[methods(SEARCHES)]
impl Element {
    /// Return the first element that matches a tag or a path, or None.
    fn find(
        this: Ref<'_, Element>,
        vm: &mut Vm,
        #[named] path: ValueRef<'_>,
        #[named]
        #[default(Ref::none())]
        namespaces: ValueRef<'_>,
    ) -> PyResult {
        if !is_plain_tag(path, namespaces) {
            return follow_path(vm, name!("find"), &[this.any(), path, namespaces]);
        }
        this.children_tagged(vm, path, ControlFlow::Break).into_value()
    }

    /// Return the text of the first element that matches a tag or a path, or the default if none does.
    fn findtext(
        this: Ref<'_, Element>,
        vm: &mut Vm,
        #[named] path: ValueRef<'_>,
        #[named]
        #[default(Ref::none())]
        default: ValueRef<'_>,
        #[named]
        #[default(Ref::none())]
        namespaces: ValueRef<'_>,
    ) -> PyResult {
        if !is_plain_tag(path, namespaces) {
            return follow_path(vm, name!("findtext"), &[this.any(), path, default, namespaces]);
        }
        let found = this.children_tagged(vm, path, ControlFlow::Break)?;
        Ok(found.map_or_else(|| default.own(), |child| child.text.load(vm).unwrap_or_else(|| Str::empty().into_any())))
    }

    /// Return a list of the elements that match a tag or a path.
    fn findall(
        this: Ref<'_, Element>,
        vm: &mut Vm,
        #[named] path: ValueRef<'_>,
        #[named]
        #[default(Ref::none())]
        namespaces: ValueRef<'_>,
    ) -> PyResult {
        if !is_plain_tag(path, namespaces) {
            return follow_path(vm, name!("findall"), &[this.any(), path, namespaces]);
        }
        let mut found = Vec::new();
        this.children_tagged(vm, path, |child| {
            found.push(child.into_any());
            ControlFlow::<()>::Continue(())
        })?;
        List::from_vec(found).into_value()
    }

    /// Return an iterator over the elements that match a tag or a path.
    fn iterfind(
        this: Ref<'_, Element>,
        vm: &mut Vm,
        #[named] path: ValueRef<'_>,
        #[named]
        #[default(Ref::none())]
        namespaces: ValueRef<'_>,
    ) -> PyResult {
        follow_path(vm, name!("iterfind"), &[this.any(), path, namespaces])
    }
}
