# requires: sqlalchemy
from datetime import date

from sqlalchemy import ForeignKey, create_engine, func, select
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column, relationship


class Base(DeclarativeBase):
    pass


class Author(Base):
    __tablename__ = "author"
    name: Mapped[str] = mapped_column(primary_key=True)
    books: Mapped[list["Book"]] = relationship(cascade="all, delete")


class Book(Base):
    __tablename__ = "book"
    published: Mapped[date] = mapped_column(primary_key=True)
    author: Mapped[str] = mapped_column(ForeignKey("author.name"))


engine = create_engine("sqlite:///books.db")
Base.metadata.create_all(engine)
with Session(engine) as session:
    session.add(Author(name="Zoë", books=[Book(published=date(year, 1, 2)) for year in (1999, 2005)]))
    session.commit()
    session.delete(session.get(Author, "Zoë"))
    assert session.scalar(select(func.count(Book.published))) == 0
    session.rollback()
    latest = select(Author.name, func.max(Book.published)).join(Author.books).group_by(Author.name)
    assert session.execute(latest).all() == [("Zoë", date(2005, 1, 2))]
