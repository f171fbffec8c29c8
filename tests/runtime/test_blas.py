from concurrent.futures import ThreadPoolExecutor

import numpy as np
from threadpoolctl import threadpool_info

from z4core.runtime import blas, one_blas_thread


def threads():
    return [each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"]


def test_overlapping_jobs_hold_blas_to_one_thread_and_then_restore_it():
    np.eye(2) @ np.eye(2)
    blas._libraries.cache_clear()  # other tests may have loaded more of them
    before, first, second = threads(), one_blas_thread(), one_blas_thread()
    with ThreadPoolExecutor(1) as pool:
        first.__enter__()
        pool.submit(second.__enter__).result()
        first.__exit__(None, None, None)
        during = threads()
        pool.submit(second.__exit__, None, None, None).result()
    assert during == [1] * len(before)
    assert threads() == before
