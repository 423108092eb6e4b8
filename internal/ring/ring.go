// Package ring provides the queue behind every table that is indexed by
// sequence number.
package ring

const minCapacity = 4

// Queue is a growable circular buffer. The zero value is empty and holds no
// memory.
type Queue[T any] struct {
	items      []T // its length is zero or a power of two
	head, size int
}

// Len returns the number of items.
func (q *Queue[T]) Len() int { return q.size }

// Cap returns the number of items that fit without growing.
func (q *Queue[T]) Cap() int { return len(q.items) }

// At returns item i, counting from the front. The pointer is valid until the
// queue next changes.
func (q *Queue[T]) At(i int) *T { return &q.items[(q.head+i)&(len(q.items)-1)] }

// Front returns the oldest item.
func (q *Queue[T]) Front() *T { return &q.items[q.head] }

// Back returns the newest item.
func (q *Queue[T]) Back() *T { return q.At(q.size - 1) }

// Extend adds a zero item at the back, for the caller to fill in.
func (q *Queue[T]) Extend() *T {
	if q.size == len(q.items) {
		q.grow()
	}
	q.size++
	return q.Back()
}

// Push adds an item at the back.
func (q *Queue[T]) Push(item T) { *q.Extend() = item }

// Drop removes the oldest item.
func (q *Queue[T]) Drop() {
	var zero T
	q.items[q.head] = zero
	q.head = (q.head + 1) & (len(q.items) - 1)
	q.size--
}

// Pop removes and returns the oldest item.
func (q *Queue[T]) Pop() T {
	item := *q.Front()
	q.Drop()
	return item
}

// Delete removes items from to to-1, in time proportional to those behind them.
func (q *Queue[T]) Delete(from, to int) {
	if from == to {
		return
	}
	for ; to < q.size; from, to = from+1, to+1 {
		*q.At(from) = *q.At(to)
	}
	for ; q.size > from; q.size-- {
		var zero T
		*q.Back() = zero
	}
}

// Trim gives up the memory of an empty queue.
func (q *Queue[T]) Trim() {
	if q.size == 0 {
		*q = Queue[T]{}
	}
}

func (q *Queue[T]) grow() {
	items := make([]T, max(minCapacity, 2*len(q.items)))
	n := copy(items, q.items[q.head:])
	copy(items[n:], q.items[:q.head])
	q.items, q.head = items, 0
}
