/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef STANDIN_HOST_THREADS_H
#define STANDIN_HOST_THREADS_H

namespace standin
{

/* Whether all the other threads of this process were asleep when the call began, so that it had
 * nothing left to do. True where the system does not tell. Hold no lock that they could want. */
bool host_is_idle();

} // namespace standin
#endif
