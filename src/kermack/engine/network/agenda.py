"""The queue of things that are to happen on a network, earliest first.

Time is cut into *buckets*. A later bucket is an unsorted chain of *chunks* of eight entries, and
only the current one is a heap. When a bucket comes up, the memory that its nodes need is fetched
all at once, so a network that is far larger than the cache runs about as fast as a small one.

An entry is its time, the time at which its source leaves its state, its rate, and one integer that
holds the node, the source and the driver.
"""

from __future__ import annotations

from typing import Any

from kermack.engine.cache import helper
from kermack.engine.native import floats, integers
from kermack.engine.network.job import indices, octets, prefetch

ENTRY_BYTES, CHUNK = 32, 8
NODE_BITS = 27
NODE_MASK = (1 << NODE_BITS) - 1


@helper
def _raise(job: Any, hole: Any, time: Any, entry: Any) -> None:
    """Put an entry in the heap, at a hole or above it. Times above zero sort as their bits do."""
    heap = integers(job.heap)
    while hole > 1 and heap[hole & -2] > time:
        heap[2 * hole], heap[2 * hole + 1] = heap[hole & -2], heap[hole | 1]
        hole >>= 1
    heap[2 * hole], heap[2 * hole + 1] = time, entry


@helper
def take(job: Any) -> Any:
    """Remove the earliest entry of the current bucket, and give its address."""
    heap, last, hole = integers(job.heap), job.waiting, 1
    first = heap[3]
    while 2 * hole < last:
        child = 2 * hole + (heap[4 * hole + 2] < heap[4 * hole])
        heap[2 * hole], heap[2 * hole + 1] = heap[2 * child], heap[2 * child + 1]
        hole = child
    _raise(job, hole, heap[2 * last], heap[2 * last + 1])
    job.waiting = last - 1
    return job.pool + ENTRY_BYTES * first


@helper
def add(job: Any, time: Any, limit: Any, rate: Any, who: Any) -> None:
    tails, links, bucket = indices(job.tails), indices(job.links), int(time * job.pace)
    entry = tails[bucket] + 1
    if entry & (CHUNK - 1) == 0:
        chunk = job.free
        if chunk < 0:
            chunk = job.used
            job.used += 1
        else:
            job.free = links[chunk]
        links[chunk], entry = entry // CHUNK - 1, CHUNK * chunk
    tails[bucket] = entry
    address = job.pool + ENTRY_BYTES * entry
    floats(address)[0], floats(address)[1], floats(address)[2] = time, limit, rate
    integers(address)[3] = who
    if bucket == job.bucket:
        job.waiting += 1
        _raise(job, job.waiting, integers(address)[0], entry)


@helper
def advance(job: Any) -> Any:
    """Free the current bucket and load the next that has entries. Says if there is one."""
    tails, links, bucket = indices(job.tails), indices(job.links), job.bucket
    if bucket >= 0:
        chunk, tails[bucket] = tails[bucket] // CHUNK, -1
        while chunk >= 0:
            earlier = links[chunk]
            links[chunk], job.free, chunk = job.free, chunk, earlier
    bucket += 1
    while bucket < job.buckets and tails[bucket] < 0:
        bucket += 1
    job.bucket = bucket
    if bucket == job.buckets:
        return False
    chunk = tails[bucket] // CHUNK
    while chunk >= 0:
        for line in range(0, CHUNK * ENTRY_BYTES, 64):
            prefetch(job.pool + CHUNK * ENTRY_BYTES * chunk + line)
        chunk = links[chunk]
    entry, pool, heap = tails[bucket], integers(job.pool), integers(job.heap)
    while entry >= 0:
        node = pool[4 * entry + 3] & NODE_MASK
        prefetch(job.starts + 4 * node)
        prefetch(job.states + node)
        job.waiting += 1
        _raise(job, job.waiting, pool[4 * entry], entry)
        entry = entry - 1 if entry & (CHUNK - 1) else CHUNK * links[entry // CHUNK] + CHUNK - 1
    for place in range(1, job.waiting + 1):
        who = pool[4 * heap[2 * place + 1] + 3]
        # What a node does alone, such as recovering, seldom needs its neighbours.
        node, is_contact = who & NODE_MASK, who >> 2 * NODE_BITS != job.kinds
        may_change = octets(job.is_open)[octets(job.states)[node]] & is_contact
        edge = indices(job.starts)[node * may_change]
        prefetch(job.neighbours + 4 * edge)
        prefetch(job.neighbours + 4 * edge + 48)
        if job.weights:
            prefetch(job.weights + 8 * edge)
            prefetch(job.weights + 8 * edge + 64)
    return True
