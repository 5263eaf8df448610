"""Finding out, before anything starts, whether a cluster will have this process."""

import threading
from concurrent.futures import Future
from pathlib import Path

from islands.cluster.errors import ClusterError
from islands.cluster.internals import has_token, head_folder

_ANSWER_SECONDS = 20

TOKEN_ADVICE = (
    "Every node and every run needs the same token: in the file ~/.ray/auth_token, in a file that "
    "RAY_AUTH_TOKEN_PATH names, or in RAY_AUTH_TOKEN."
)


def admit(address: str) -> Path | None:
    """Check that a Ray head at `address` accepts our token. Returns its folder if it is local."""
    from ray.exceptions import AuthenticationError

    answer: Future[Path | None] = Future()

    def ask() -> None:
        try:
            answer.set_result(head_folder(address, _ANSWER_SECONDS))
        except Exception as error:
            answer.set_exception(error)

    # Ray's client keeps trying for minutes when something else listens at the address.
    threading.Thread(target=ask, daemon=True).start()
    try:
        return answer.result(_ANSWER_SECONDS)
    except AuthenticationError as error:
        cause = "refused the token" if has_token() else "needs a token"
        raise ClusterError(f"The cluster at {address} {cause}. {TOKEN_ADVICE}") from error
    except Exception as error:
        raise ClusterError(
            f"Something listens at {address}, but it does not answer as a Ray head. Give the "
            "address that `islands node` printed on the head."
        ) from error
