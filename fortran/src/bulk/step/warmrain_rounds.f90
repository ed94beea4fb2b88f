!> Takes cells through the host's step in rounds.
!>
!> A round tries one sub-step on every cell of a full pool, and writes back those that have reached
!> the end of the step. New cells take their lanes. So the vector units stay full, although each
!> cell has its own number of sub-steps.
!>
!> A cloudy cell with so little water that it should change slowly goes first to a second pool,
!> which tries the whole step with a single evaluation of the scheme.
module warmrain_rounds
  use warmrain_batches, only: batch_t, take_lanes
  use warmrain_cells, only: lanes
  use warmrain_host_fields, only: host_fields_t
  use warmrain_kinds, only: sp, wp
  use warmrain_moments, only: cloud_mass, rain_mass
  use warmrain_pool, only: pool_t, return_finished_cells, start_new_cells, start_pool
  use warmrain_schemes, only: scheme_t
  use warmrain_screening, only: scan_t
  use warmrain_step_error, only: largest_slow_change, typical_accretion
  use warmrain_substep, only: try_single_evaluation, try_substep
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: start_rounds, add_to_rounds, finish_rounds

  type, public :: rounds_t
    type(pool_t) :: pool       !< the cells that take sub-steps
    type(pool_t) :: slow_pool  !< those that wait for a try with a single evaluation
    real(wp) :: slow_water     !< a cell with more water than this cannot be slow [kg kg-1]
    logical :: has_slow_pool   !< it is started only when a cell needs it
  end type rounds_t

contains

  pure subroutine start_rounds(traits, dt, fields, scan, rounds)
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt  !< [s]
    type(host_fields_t), intent(in) :: fields
    type(scan_t), intent(in) :: scan
    !> With intent(out), a build with run-time checks would put a copy of it on the stack.
    type(rounds_t), intent(inout) :: rounds
    real(wp), parameter :: least_dt = 1.0e-20_wp  !< keeps the quotient finite [s]

    call start_pool(traits, fields, scan, rounds%pool)
    rounds%has_slow_pool = .false.
    ! This guess takes the air's density as 1 kg m-3. check_slow_change makes the exact test.
    rounds%slow_water = largest_slow_change(real(traits%step_tolerance, sp)) &
                        /(typical_accretion*max(dt, least_dt))
  end subroutine start_rounds

  !> Puts these lanes of a batch into one pool or the other. The cells reach the host's arrays in
  !> this call, in a later one, or in finish_rounds.
  pure subroutine add_to_rounds(scheme, traits, dt, scan, batch, lane, rounds, fields)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt  !< [s]
    type(scan_t), intent(in) :: scan
    type(batch_t), intent(in) :: batch
    integer, intent(in), contiguous :: lane(:)
    type(rounds_t), intent(inout) :: rounds
    type(host_fields_t), intent(inout) :: fields
    integer :: is_slow(lanes)  ! 1 or 0
    integer :: slowly_changing(lanes + 1), others(lanes + 1)  ! lists of lanes
    integer :: slow_count, taken, m, j

    associate (n => batch%length, qc => batch%y(:batch%length, cloud_mass), &
               qr => batch%y(:batch%length, rain_mass))
      is_slow(:n) = merge(1, 0, min(qc, rounds%slow_water - (qc + qr)) > 0)
      if (sum(is_slow(:n)) == 0) then
        call add_to_pool(scheme, traits, dt, batch, lane, rounds%pool, fields)
        return
      end if
    end associate
    ! To avoid a branch, each lane is written to both lists, and only one of them grows.
    slow_count = 0
    do j = 1, size(lane)
      slowly_changing(slow_count + 1) = lane(j)
      others(j - slow_count) = lane(j)
      slow_count = slow_count + is_slow(lane(j))
    end do
    call add_to_pool(scheme, traits, dt, batch, others(:size(lane) - slow_count), rounds%pool, &
                     fields)
    if (.not. rounds%has_slow_pool) call start_pool(traits, fields, scan, rounds%slow_pool)
    rounds%has_slow_pool = .true.
    taken = 0
    do while (taken < slow_count)
      m = min(slow_count - taken, lanes - rounds%slow_pool%batch%length)
      call take_lanes(batch, m, slowly_changing(taken + 1:), rounds%slow_pool%batch)
      if (rounds%slow_pool%batch%length == lanes) then
        call empty_slow_pool(scheme, traits, dt, rounds, fields)
      end if
      taken = taken + m
    end do
  end subroutine add_to_rounds

  !> Finishes the cells that are still in the pools, once no more will come.
  pure subroutine finish_rounds(scheme, traits, dt, rounds, fields)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt  !< [s]
    type(rounds_t), intent(inout) :: rounds
    type(host_fields_t), intent(inout) :: fields

    if (rounds%has_slow_pool) call empty_slow_pool(scheme, traits, dt, rounds, fields)
    do while (rounds%pool%batch%length > 0)
      call take_round(scheme, traits, dt, rounds%pool, fields)
    end do
  end subroutine finish_rounds

  !> Tries a single evaluation. The cells that change too much for it start again in the main pool.
  pure subroutine empty_slow_pool(scheme, traits, dt, rounds, fields)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt  !< [s]
    type(rounds_t), intent(inout) :: rounds
    type(host_fields_t), intent(inout) :: fields

    associate (slow => rounds%slow_pool)
      if (slow%batch%length == 0) return
      call start_new_cells(traits, real(dt, sp), slow)
      call try_single_evaluation(scheme, traits, real(dt, sp), slow%started, slow)
      call return_finished_cells(traits, dt, slow, fields)
      call add_to_pool(scheme, traits, dt, slow%batch, slow%batch%every_lane(:slow%started), &
                       rounds%pool, fields)
      slow%started = 0
      slow%batch%length = 0
    end associate
  end subroutine empty_slow_pool

  !> Adds these lanes of a batch to the pool. Whenever it is full, rounds are taken to make room.
  pure subroutine add_to_pool(scheme, traits, dt, batch, lane, pool, fields)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt  !< [s]
    type(batch_t), intent(in) :: batch
    integer, intent(in), contiguous :: lane(:)
    type(pool_t), intent(inout) :: pool
    type(host_fields_t), intent(inout) :: fields
    integer :: taken, m

    taken = 0
    do while (taken < size(lane))
      do while (pool%batch%length == lanes)
        call take_round(scheme, traits, dt, pool, fields)
      end do
      m = min(size(lane) - taken, lanes - pool%batch%length)
      call take_lanes(batch, m, lane(taken + 1:), pool%batch)
      taken = taken + m
    end do
  end subroutine add_to_pool

  pure subroutine take_round(scheme, traits, dt, pool, fields)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt  !< [s]
    type(pool_t), intent(inout) :: pool
    type(host_fields_t), intent(inout) :: fields

    call start_new_cells(traits, real(dt, sp), pool)
    call try_substep(scheme, traits, pool%batch%length, pool)
    call return_finished_cells(traits, dt, pool, fields)
  end subroutine take_round
end module warmrain_rounds
