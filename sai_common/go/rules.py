"""The rules as kernels: area scoring, positional superko, no suicide."""

from sai_common.base.arrays import Array, Record
from sai_common.compiling.jit import kernel
from sai_common.go.groups import find_groups
from sai_common.go.state import (
    BLACK,
    EDGE,
    EMPTY,
    HISTORY,
    NEIGHBOURS,
    NO_MOVE,
    OFF_BOARD,
    WHITE,
    ZOBRIST,
)
from sai_common.go.views import black_sign, opponent

_VISITED = 4
LEGAL, OCCUPIED, SUICIDE, SUPERKO = 0, 1, 2, 3


@kernel
def _copy(source: Array, target: Array, count: int) -> None:
    for index in range(count):
        target[index] = source[index]


@kernel
def clear(board: Record, size: int) -> None:
    board.size = size
    board.points = size * size
    board.ply = 0
    board.to_move = BLACK
    board.passes = 0
    board.last_move = NO_MOVE
    board.move_before_last = NO_MOVE
    board.hash = 0
    board.seen[0] = 0
    board.seen_count = 1
    board.black_extra_stones = 0
    board.stones[: board.points] = EMPTY
    board.stones[OFF_BOARD] = EDGE
    board.has_held[: board.points] = 0
    board.earlier[: HISTORY * board.points] = EMPTY


@kernel
def copy_board(source: Record, target: Record) -> None:
    target.size = source.size
    target.points = source.points
    target.ply = source.ply
    target.to_move = source.to_move
    target.passes = source.passes
    target.last_move = source.last_move
    target.move_before_last = source.move_before_last
    target.hash = source.hash
    target.seen_count = source.seen_count
    target.black_extra_stones = source.black_extra_stones
    target.stones[OFF_BOARD] = EDGE
    _copy(source.stones, target.stones, source.points)
    _copy(source.has_held, target.has_held, source.points)
    _copy(source.earlier, target.earlier, HISTORY * source.points)
    _copy(source.seen, target.seen, source.seen_count)


@kernel
def _put(board: Record, point: int, colour: int) -> None:
    board.stones[point] = colour
    board.has_held[point] |= colour
    board.black_extra_stones += black_sign(colour)
    board.hash ^= ZOBRIST[colour, point]


@kernel
def _note_position(board: Record) -> None:
    board.seen[board.seen_count] = board.hash
    board.seen_count += 1


@kernel
def set_up(board: Record, stones: Array) -> None:
    """Replace the position by `stones` [point] without a move, as handicap and SGF set-up do."""
    board.hash = 0
    for point in range(board.points):
        board.black_extra_stones -= (board.stones[point] == BLACK) - (board.stones[point] == WHITE)
        board.stones[point] = EMPTY
        if stones[point] != EMPTY:
            _put(board, point, stones[point])
    board.passes = 0
    board.last_move = NO_MOVE
    board.move_before_last = NO_MOVE
    _note_position(board)


@kernel
def _capture_if_dead(board: Record, start: int) -> None:
    colour = board.stones[start]
    board.queue[0] = start
    board.stones[start] |= _VISITED
    done, found, alive = 0, 1, False
    while done < found and not alive:
        for side in range(4):
            near = NEIGHBOURS[board.size, board.queue[done], side]
            if board.stones[near] == EMPTY:
                alive = True
            elif board.stones[near] == colour:
                board.stones[near] |= _VISITED
                board.queue[found] = near
                found += 1
        done += 1
    for index in range(found):
        point = board.queue[index]
        board.stones[point] = colour if alive else EMPTY
        if not alive:
            board.hash ^= ZOBRIST[colour, point]


@kernel
def play(board: Record, move: int) -> None:
    """Play a move that is known to be legal."""
    _copy(board.stones, board.earlier[(board.ply % HISTORY) * board.points :], board.points)
    enemy = opponent(board.to_move)
    if move == board.points:
        board.passes += 1
    else:
        board.passes = 0
        _put(board, move, board.to_move)
        for side in range(4):
            near = NEIGHBOURS[board.size, move, side]
            if board.stones[near] == enemy:
                _capture_if_dead(board, near)
        _note_position(board)
    board.move_before_last = board.last_move
    board.last_move = move
    board.to_move = enemy
    board.ply += 1


@kernel
def play_suicide(board: Record, point: int) -> None:
    """Play a move that leaves its own chain without liberties, as some rules allow. Search never does."""
    play(board, point)
    _capture_if_dead(board, point)
    board.seen[board.seen_count - 1] = board.hash


@kernel
def _is_captured_by_move(board: Record, near: int) -> bool:
    return bool(board.stones[near] == opponent(board.to_move) and board.liberties[board.group_of[near]] == 1)


@kernel
def _repeats_position(board: Record, point: int) -> bool:
    after = board.hash ^ ZOBRIST[board.to_move, point]
    for side in range(4):
        near = NEIGHBOURS[board.size, point, side]
        is_new_capture = _is_captured_by_move(board, near)
        for earlier_side in range(side):
            other = NEIGHBOURS[board.size, point, earlier_side]
            if other != OFF_BOARD and board.group_of[other] == board.group_of[near]:
                is_new_capture = False
        if is_new_capture:
            after ^= board.chain_hash[board.group_of[near]]
    repeats = False
    for index in range(board.seen_count):
        repeats |= board.seen[index] == after
    return repeats


@kernel
def _keeps_a_liberty(board: Record, point: int) -> bool:
    for side in range(4):
        near = NEIGHBOURS[board.size, point, side]
        content = board.stones[near]
        if content == EMPTY or _is_captured_by_move(board, near):
            return True
        if content == board.to_move and board.liberties[board.group_of[near]] > 1:
            return True
    return False


@kernel
def judge_move(board: Record, point: int) -> int:
    """LEGAL, or why not. Needs `find_groups`."""
    if board.stones[point] != EMPTY:
        return OCCUPIED
    if not _keeps_a_liberty(board, point):
        return SUICIDE
    # A position can only come back if this colour stood on this point before.
    if board.has_held[point] & board.to_move and _repeats_position(board, point):
        return SUPERKO
    return LEGAL


@kernel
def find_legal_moves(board: Record) -> None:
    find_groups(board)
    for point in range(board.points):
        # Most empty points have an empty neighbour and no history, and need no closer look.
        is_empty = board.stones[point] == EMPTY
        is_plain = (board.liberties[board.group_of[point]] > 0) & (board.has_held[point] & board.to_move == 0)
        board.legal[point] = is_empty & is_plain
        if is_empty > is_plain:
            board.legal[point] = judge_move(board, point) == LEGAL
    board.legal[board.points] = 1


@kernel
def black_area_lead(board: Record) -> int:
    """Black's stones and territory less White's, without komi. Every stone counts as alive."""
    find_groups(board)
    lead = 0
    for point in range(board.points):
        owner = board.owner[board.group_of[point]]
        lead += (owner == BLACK) - (owner == WHITE)
    return lead


@kernel
def play_checked(board: Record, moves: Array) -> int:
    """Play `moves` up to the first illegal one. Returns how many were played."""
    for index in range(len(moves)):
        move = int(moves[index])
        if not 0 <= move <= board.points:
            return index
        if move != board.points:
            find_groups(board)
            if judge_move(board, move) != LEGAL:
                return index
        play(board, move)
    return len(moves)
