"""A certificate's header and records as plain data, for pickles."""

from verified._job.stored import restored_model, stored_model
from verified._pickles import State
from verified.certificates._checker.format import Header, Precondition, Proposal, Record

_HEADER = ("time", "seed", "indices", "digits")


def stored_header(header: Header) -> State:
    """The header's data."""
    return stored_model(header.parameters) | {key: getattr(header, key) for key in _HEADER}


def restored_header(state: State) -> Header:
    """The header with this data."""
    return Header(restored_model(dict(state)), *(state[key] for key in _HEADER))


def stored_record(record: Record) -> State:
    """The record's data, as far as its header does not give it."""
    return {key: getattr(record, key) for key in ("index", "value", "bits", "trees")} | {
        "preconditioning": list(map(tuple, record.preconditioning)),
        "proposals": [list(map(tuple, own)) for own in record.proposals],
    }


def restored_records(states: list[State], header: Header) -> list[Record]:
    """The records of one sample's first times. Their size, which sets a budget, is not kept."""
    records = []
    for state, leg in zip(states, header.legs, strict=False):
        decisions: State = {
            "preconditioning": [Precondition(*x) for x in state["preconditioning"]],
            "proposals": [[Proposal(*x) for x in own] for own in state["proposals"]],
        }
        several = len(header.legs) > 1
        records.append(
            Record(**state | decisions, leg=leg, compressed_size=0, is_one_of_several=several)
        )
    return records
