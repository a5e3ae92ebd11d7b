//! The attributes of a parser that hold its handlers.

use srpy_runtime::prelude::*;

use super::XmlParser;

macro_rules! handlers {
    ($($variant:ident $name:tt $getter:ident $setter:ident;)*) => {
        #[derive(Clone, Copy, PartialEq)]
        pub(super) enum Handler {
            $($variant),*
        }

        pub(super) const HANDLER_COUNT: usize = [$(Handler::$variant),*].len();

        #[methods(HANDLERS)]
        impl XmlParser {$(
            #[getter]
            #[name = $name]
            fn $getter(&self, vm: &Vm) -> Option<Value> {
                self.handlers[Handler::$variant as usize].load(vm)
            }

            #[setter]
            #[name = $name]
            fn $setter(&self, vm: &mut Vm, function: Option<ValueRef<'_>>) -> PyResult<()> {
                self.set_handler(vm, Handler::$variant, function)
            }
        )*}
    };
}

handlers! {
    StartElement "StartElementHandler" on_start_element set_on_start_element;
    EndElement "EndElementHandler" on_end_element set_on_end_element;
    ProcessingInstruction "ProcessingInstructionHandler" on_processing_instruction set_on_processing_instruction;
    CharacterData "CharacterDataHandler" on_character_data set_on_character_data;
    UnparsedEntityDecl "UnparsedEntityDeclHandler" on_unparsed_entity_decl set_on_unparsed_entity_decl;
    NotationDecl "NotationDeclHandler" on_notation_decl set_on_notation_decl;
    StartNamespaceDecl "StartNamespaceDeclHandler" on_start_namespace_decl set_on_start_namespace_decl;
    EndNamespaceDecl "EndNamespaceDeclHandler" on_end_namespace_decl set_on_end_namespace_decl;
    Comment "CommentHandler" on_comment set_on_comment;
    StartCdataSection "StartCdataSectionHandler" on_start_cdata_section set_on_start_cdata_section;
    EndCdataSection "EndCdataSectionHandler" on_end_cdata_section set_on_end_cdata_section;
    Default "DefaultHandler" on_default set_on_default;
    DefaultExpand "DefaultHandlerExpand" on_default_expand set_on_default_expand;
    NotStandalone "NotStandaloneHandler" on_not_standalone set_on_not_standalone;
    ExternalEntityRef "ExternalEntityRefHandler" on_external_entity_ref set_on_external_entity_ref;
    StartDoctypeDecl "StartDoctypeDeclHandler" on_start_doctype_decl set_on_start_doctype_decl;
    EndDoctypeDecl "EndDoctypeDeclHandler" on_end_doctype_decl set_on_end_doctype_decl;
    EntityDecl "EntityDeclHandler" on_entity_decl set_on_entity_decl;
    XmlDecl "XmlDeclHandler" on_xml_decl set_on_xml_decl;
    ElementDecl "ElementDeclHandler" on_element_decl set_on_element_decl;
    AttlistDecl "AttlistDeclHandler" on_attlist_decl set_on_attlist_decl;
    SkippedEntity "SkippedEntityHandler" on_skipped_entity set_on_skipped_entity;
}
