use stackref::StackRef;

fn double_close(reference: StackRef<'_>) {
    reference.close();
    reference.close();
}

fn use_after_close(reference: StackRef<'_>) -> bool {
    let view = reference.view();
    reference.close();
    view.is_some()
}

fn lender_closed_first(lender: StackRef<'_>) {
    let borrow = lender.lend();
    lender.close();
    borrow.close();
}

fn dup_of_a_borrow_escapes(lender: StackRef<'static>) -> StackRef<'static> {
    lender.lend().dup()
}

fn main() {}
