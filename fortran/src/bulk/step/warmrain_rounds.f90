!> Takes cloudy cells through the host's step, a pool of fixed size at a time.
!>
!> Each round tries one sub-step on the whole pool and writes back the cells that are done, and new
!> ones take their places, so the vector units stay full although each cell has its own sub-steps.
!> Cells with so little water that the step is short for them first try a single evaluation.
module warmrain_rounds
  use warmrain_batches, only: batch_t, take_lanes
  use warmrain_cells, only: lanes
  use warmrain_host_fields, only: host_fields_t
  use warmrain_kinds, only: i8, sp, wp
  use warmrain_moments, only: cloud_mass, rain_mass
  use warmrain_pool, only: pool_t, retire, start_new_cells, start_pool
  use warmrain_schemes, only: scheme_t
  use warmrain_screening, only: scan_t
  use warmrain_step_error, only: calm_change, error_weights_t, typical_accretion
  use warmrain_substep, only: try_substep, try_whole_step
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: start_rounds, hand_over, finish_rounds

  type, public :: rounds_t
    type(pool_t) :: pool, calm
    real(wp) :: calm_water  !< the most in a calm cell [kg kg-1]
  end type rounds_t

contains

  pure subroutine start_rounds(traits, dt, fields, scan, rounds, weights)
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt  !< [s]
    type(host_fields_t), intent(in) :: fields
    type(scan_t), intent(in) :: scan
    type(rounds_t), intent(inout) :: rounds  ! if out, a checked build copies it on the stack
    type(error_weights_t), intent(in), optional :: weights

    call start_pool(traits, fields, scan, rounds%pool, weights)
    call start_pool(traits, fields, scan, rounds%calm)
    rounds%calm_water = calm_change(real(traits%step_tolerance, sp)) &
                        /(typical_accretion*max(dt, 1.0e-20_wp))
  end subroutine start_rounds

  !> Takes on these lanes of a batch.
  pure subroutine hand_over(scheme, traits, dt, batch, lane, rounds, fields)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt
    type(batch_t), intent(in) :: batch
    integer, intent(in), contiguous :: lane(:)
    type(rounds_t), intent(inout) :: rounds
    type(host_fields_t), intent(inout) :: fields
    integer :: is_calm(lanes), calm(lanes + 1), other(lanes + 1), calm_count, taken, m, j

    associate (n => batch%length, qc => batch%y(:batch%length, cloud_mass), &
               qr => batch%y(:batch%length, rain_mass))
      is_calm(:n) = merge(1, 0, min(qc, rounds%calm_water - (qc + qr)) > 0)
      if (sum(is_calm(:n)) == 0) then
        call add_to_pool(scheme, traits, dt, batch, lane, rounds%pool, fields)
        return
      end if
    end associate
    calm_count = 0
    do j = 1, size(lane)
      calm(calm_count + 1) = lane(j)
      other(j - calm_count) = lane(j)
      calm_count = calm_count + is_calm(lane(j))
    end do
    call add_to_pool(scheme, traits, dt, batch, other(:size(lane) - calm_count), rounds%pool, &
                     fields)
    taken = 0
    do while (taken < calm_count)
      m = min(calm_count - taken, lanes - rounds%calm%batch%length)
      call take_lanes(batch, m, calm(taken + 1:), rounds%calm%batch)
      if (rounds%calm%batch%length == lanes) call empty_calm(scheme, traits, dt, rounds, fields)
      taken = taken + m
    end do
  end subroutine hand_over

  pure subroutine finish_rounds(scheme, traits, dt, rounds, fields, tries)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt
    type(rounds_t), intent(inout) :: rounds
    type(host_fields_t), intent(inout) :: fields
    integer(i8), intent(out), optional :: tries  !< the sub-steps tried

    if (rounds%calm%batch%length > 0) call empty_calm(scheme, traits, dt, rounds, fields)
    do while (rounds%pool%batch%length > 0)
      call take_round(scheme, traits, dt, rounds%pool, fields)
    end do
    if (present(tries)) tries = rounds%pool%tries + rounds%calm%tries
  end subroutine finish_rounds

  !> Those that change too much start again in the pool.
  pure subroutine empty_calm(scheme, traits, dt, rounds, fields)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt
    type(rounds_t), intent(inout) :: rounds
    type(host_fields_t), intent(inout) :: fields

    associate (calm => rounds%calm)
      call start_new_cells(traits, real(dt, sp), calm)
      call try_whole_step(scheme, traits, real(dt, sp), calm%started, calm)
      call retire(traits, dt, calm, fields)
      call add_to_pool(scheme, traits, dt, calm%batch, calm%batch%every_lane(:calm%started), &
                       rounds%pool, fields)
      calm%started = 0
      calm%batch%length = 0
    end associate
  end subroutine empty_calm

  !> Works on the pool whenever it is full.
  pure subroutine add_to_pool(scheme, traits, dt, batch, lane, pool, fields)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt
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
    real(wp), intent(in) :: dt
    type(pool_t), intent(inout) :: pool
    type(host_fields_t), intent(inout) :: fields

    call start_new_cells(traits, real(dt, sp), pool)
    call try_substep(scheme, traits, real(dt, sp), pool%batch%length, pool)
    call retire(traits, dt, pool, fields)
  end subroutine take_round
end module warmrain_rounds
