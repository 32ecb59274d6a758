/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Steps 2 and 3 by breadth-first search: the shortest chain of moves that ends in an empty cell,
 * moves no locked key and makes no false positive.
 *
 * The occupancy bits show where a key could go without a read of that bucket. The search judges
 * each move against the table as it is now, so a chain is only advice: insert.c checks it as it
 * goes.
 *
 * A search is cut into turns at the points where it would wait for memory, so that several can take
 * turns and wait together.
 */
#include "insert.h"

#define MAX_NODES 256
#define NO_PARENT UINT16_MAX

/* A full bucket that a key could enter, if one of its keys left. */
struct node {
	struct site arrival; /* the key that would enter */
	uint32_t bucket;
	uint16_t parent; /* the node that this key would leave */
	uint8_t cell; /* and its cell there */
	uint8_t depth;
};

enum turn {
	TURN_LOCATE, /* hash the keys of a node's bucket */
	TURN_SURVEY, /* see which of their other buckets have room */
	TURN_DECIDE, /* end the search with one of those, or queue the rest */
	TURN_FOUND,
	TURN_FAILED,
};

struct search {
	bool alone; /* with nothing else to do, it fetches each node as soon as that is queued */
	unsigned index; /* of the node in hand */
	unsigned count;
	unsigned longest; /* chain */
	unsigned has_room;
	uint32_t other[CELLS];
	struct site sites[CELLS];
	struct chain *chain;
	struct node nodes[MAX_NODES];
};

static always_inline void
node_prefetch(const struct emoma *t, const struct node *node)
{
	bucket_prefetch(t, node->bucket);
	__builtin_prefetch(filter_word(t, node->bucket));
	__builtin_prefetch(filter_counters(t, node->arrival.first));
}

static always_inline void
push(const struct emoma *t, struct search *search, struct node node)
{
	if (search->alone)
		node_prefetch(t, &node);
	search->nodes[search->count++] = node;
}

/* Those of `movable` that would make no false positive in the block's other buckets either. */
static unsigned
spare_siblings(const struct emoma *t, const struct node *node, const struct site sites[CELLS],
	       unsigned movable)
{
	uint32_t block = filter_block(t, node->bucket);
	struct site others[CELLS];

	for (uint32_t other = 1; other < t->block_buckets && movable; other++) {
		unsigned natives = bucket_natives(t, node->bucket ^ other);

		t->kernel.locate_cells(t, node->bucket ^ other, others);
		FOR_EACH_BIT(cell, movable)
			if (cells_covered(block | sites[cell].bits, others, natives))
				movable &= ~BIT(cell);
	}
	return movable;
}

/* The keys of a node's bucket that could go to their second without making a false positive. */
static unsigned
free_natives(const struct emoma *t, const struct node *node, const struct site sites[CELLS])
{
	unsigned natives = bucket_natives(t, node->bucket);
	uint32_t block = filter_block(t, node->bucket);
	bool native_arrives = node->arrival.first == node->bucket;
	unsigned movable = 0;

	for (unsigned cell = 0; cell < CELLS; cell++) {
		uint32_t after = block | sites[cell].bits;
		bool harms = cells_covered(after, sites, natives & ~BIT(cell)) |
			     (native_arrives & block_covers(after, node->arrival.bits));

		movable |= (unsigned)!harms << cell;
	}
	return unlikely(t->block_buckets > 1) ? spare_siblings(t, node, sites, movable & natives)
					      : movable & natives;
}

/*
 * Writes out the chain that begins with the key in `cell` of node `index` going to its other
 * bucket. Returns false if it would pass a cell twice, as the key there would then be another.
 */
static bool
trace(const struct emoma *t, const struct search *search, unsigned index, unsigned cell,
      const struct site *site, struct chain *chain)
{
	uint32_t end = site->first ^ site->second ^ search->nodes[index].bucket;

	chain->moves[0] = (struct move){end, __builtin_ctz(bucket_vacant(t, end))};
	chain->sites[0] = *site;
	for (chain->length = 1; index != NO_PARENT; chain->length++) {
		const struct node *node = &search->nodes[index];

		for (unsigned i = 1; i < chain->length; i++)
			if (chain->moves[i].bucket == node->bucket && chain->moves[i].cell == cell)
				return false;
		chain->moves[chain->length] = (struct move){node->bucket, cell};
		chain->sites[chain->length] = node->arrival;
		cell = node->cell;
		index = node->parent;
	}
	return true;
}

static always_inline enum turn
next_node(const struct emoma *t, struct search *search)
{
	if (++search->index == search->count)
		return TURN_FAILED;
	if (!search->alone && search->index + 1 < search->count)
		node_prefetch(t, &search->nodes[search->index + 1]);
	return TURN_LOCATE;
}

static always_inline enum turn
locate(const struct emoma *t, struct search *search)
{
	const struct node *node = &search->nodes[search->index];
	bool goes_home = node->arrival.first == node->bucket;

	/* Checked this late so that the counters have had time to arrive. */
	if (node->depth &&
	    (goes_home ? filter_locks(t, &node->arrival) : filter_saturated(t, &node->arrival)))
		return next_node(t, search);
	t->kernel.locate_cells(t, node->bucket, search->sites);
	for (unsigned cell = 0; cell < CELLS; cell++) {
		search->other[cell] =
			search->sites[cell].first ^ search->sites[cell].second ^ node->bucket;
		__builtin_prefetch(&t->occupancy[search->other[cell]]);
	}
	return TURN_SURVEY;
}

/* Ends the search at the node in hand if it can; otherwise queues the node's neighbours. */
static enum turn
decide(const struct emoma *t, struct search *search)
{
	const unsigned index = search->index, has_room = search->has_room;
	const struct node *node = &search->nodes[index];
	const struct site *sites = search->sites;
	unsigned guests = bucket_guests(t, node->bucket), queued = search->count;

	/* Guests first: each one that goes home clears filter bits, and so unlocks other keys. */
	FOR_EACH_BIT(cell, guests & has_room) {
		if (!filter_locks(t, &sites[cell]) &&
		    trace(t, search, index, cell, &sites[cell], search->chain))
			return TURN_FOUND;
	}

	unsigned natives = free_natives(t, node, sites);

	FOR_EACH_BIT(cell, natives & has_room) {
		if (!filter_saturated(t, &sites[cell]) &&
		    trace(t, search, index, cell, &sites[cell], search->chain))
			return TURN_FOUND;
	}

	/* With more nodes than the table has buckets, the search is going round in circles. */
	if (node->depth + 3U > search->longest || search->count + CELLS > MAX_NODES ||
	    search->count > t->bucket_count)
		return next_node(t, search);
	FOR_EACH_BIT(i, (guests | natives << CELLS) & ~(has_room | has_room << CELLS)) {
		unsigned cell = i % CELLS;

		push(t, search,
		     (struct node){sites[cell], search->other[cell], index, cell, node->depth + 1});
	}
	if (!search->alone && queued == index + 1 && queued < search->count)
		node_prefetch(t, &search->nodes[queued]);
	return next_node(t, search);
}

static always_inline enum turn
survey(const struct emoma *t, struct search *search)
{
	unsigned has_room = 0;

	for (unsigned cell = 0; cell < CELLS; cell++)
		has_room |= (unsigned)(bucket_vacant(t, search->other[cell]) != 0) << cell;
	search->has_room = has_room;
	if (!has_room)
		return decide(t, search);
	FOR_EACH_BIT(cell, has_room) {
		bucket_prefetch(t, search->other[cell]);
		summary_prefetch(t, search->other[cell]);
		__builtin_prefetch(filter_word(t, search->sites[cell].first));
		__builtin_prefetch(filter_counters(t, search->sites[cell].first));
	}
	return TURN_DECIDE;
}

static enum turn
single_move(const struct emoma *t, const struct site *site, uint32_t bucket, struct chain *chain)
{
	chain->length = 1;
	chain->moves[0] = (struct move){bucket, __builtin_ctz(bucket_vacant(t, bucket))};
	chain->sites[0] = *site;
	return TURN_FOUND;
}

static always_inline enum turn
begin(const struct emoma *t, const struct site *site, unsigned steps, struct search *search)
{
	struct site natives[BLOCK_CELLS];

	search->index = search->count = 0;
	search->longest = steps < MAX_CHAIN ? steps : MAX_CHAIN;
	if (!filter_positive(t, site)) {
		if (bucket_vacant(t, site->first))
			return single_move(t, site, site->first, search->chain);
		push(t, search, (struct node){*site, site->first, NO_PARENT, 0, 0});
	}
	if (!filter_saturated(t, site) && !false_positives_from(t, site, natives)) {
		if (bucket_vacant(t, site->second))
			return single_move(t, site, site->second, search->chain);
		push(t, search, (struct node){*site, site->second, NO_PARENT, 0, 0});
	}
	return search->count && steps > 1 ? TURN_LOCATE : TURN_FAILED;
}

bool
lookahead_search(const struct emoma *t, const struct site *site, unsigned steps,
		 struct chain *chain)
{
	struct search search;

	search.alone = true;
	search.chain = chain;

	enum turn turn = begin(t, site, steps, &search);

	while (turn == TURN_LOCATE) {
		turn = locate(t, &search);
		if (turn == TURN_SURVEY)
			turn = survey(t, &search);
		if (turn == TURN_DECIDE)
			turn = decide(t, &search);
	}
	return turn == TURN_FOUND;
}

void
lookahead_advise(const struct emoma *t, const struct item items[], unsigned wanted,
		 struct advice advice[])
{
	struct search searches[MAX_ADVISED];
	unsigned due[TURN_FAILED + 1] = {0}; /* the searches, by their next turn */

	FOR_EACH_BIT(i, wanted) {
		advice[i].chain.length = 0;
		advice[i].sequence = load_relaxed(&t->sequence);
		/* Where buckets share a word of the filter, stamps do not show all that changed. */
		if (t->policy != EMOMA_POLICY_LOOKAHEAD || t->word_shift != 0)
			continue;
		searches[i].alone = false;
		searches[i].chain = &advice[i].chain;

		enum turn turn = begin(t, &items[i].site, t->max_steps, &searches[i]);

		if (turn == TURN_LOCATE && position_of(t, &items[i]).place != EMOMA_ABSENT)
			turn = TURN_FAILED;
		due[turn] |= BIT(i);
	}
	while (due[TURN_LOCATE] | due[TURN_DECIDE]) {
		unsigned locating = due[TURN_LOCATE], deciding = due[TURN_DECIDE];

		due[TURN_LOCATE] = due[TURN_SURVEY] = due[TURN_DECIDE] = 0;
		FOR_EACH_BIT(i, locating)
			due[locate(t, &searches[i])] |= BIT(i);
		FOR_EACH_BIT(i, deciding)
			due[decide(t, &searches[i])] |= BIT(i);
		FOR_EACH_BIT(i, due[TURN_SURVEY])
			due[survey(t, &searches[i])] |= BIT(i);
	}
	FOR_EACH_BIT(i, due[TURN_FAILED])
		advice[i].chain.length = 0;
}
