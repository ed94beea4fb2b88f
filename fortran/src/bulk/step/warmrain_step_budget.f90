!> The budget of a step: how much of each change is due to each process.
module warmrain_step_budget
  use warmrain_cells, only: lanes
  use warmrain_kinds, only: sp, wp
  use warmrain_moments, only: basic_moments, cloud_mass, cloud_number, rain_mass, rain_number
  use warmrain_processes, only: accretion_mass, autoconversion_cloud_number, autoconversion_mass, &
                                autoconversion_rain_number, breakup_rain_number, &
                                collision_processes, self_collection_cloud_number, &
                                self_collection_rain_number
  implicit none
  private
  public :: add_to_budget

contains

  !> Adds one sub-step to the budget. The processes' rates times h would match the change of state
  !> only within the step's error. So the changes of qc and nc are shared among their processes, in
  !> proportion to the rates. For nr, self-collection is what births and breakup leave unexplained,
  !> and so it stops when the drops reach their largest mean mass.
  pure subroutine add_to_budget(n, h, all_rates, now, next, all_budget)
    integer, intent(in) :: n
    real(sp), intent(in) :: h(n)  !< 0 for a cell whose try was rejected [s]
    real(wp), intent(in) :: all_rates(lanes, collision_processes)  !< means over the sub-step
    real(wp), intent(in) :: now(lanes, basic_moments), next(lanes, basic_moments)  !< the moments
    real(wp), intent(inout) :: all_budget(lanes, collision_processes)  !< [kg kg-1], [kg-1]
    real(wp), parameter :: rounding = 1.0e-5_wp  !< of a rate, in single precision
    real(wp), dimension(lanes) :: converted, droplets_lost, born, broken, gained, residual

    associate (budget => all_budget(:n, :), rates => all_rates(:n, :))
      ! The smaller of qc and qr holds the change more precisely.
      converted(:n) = max(merge(next(:n, rain_mass) - now(:n, rain_mass), &
                                now(:n, cloud_mass) - next(:n, cloud_mass), &
                                now(:n, rain_mass) < now(:n, cloud_mass)), 0.0_wp)
      call share_out(converted(:n), rates(:, autoconversion_mass:accretion_mass), &
                     budget(:, autoconversion_mass:accretion_mass))
      droplets_lost(:n) = max(now(:n, cloud_number) - next(:n, cloud_number), 0.0_wp)
      call share_out(droplets_lost(:n), &
                     rates(:, autoconversion_cloud_number:self_collection_cloud_number), &
                     budget(:, autoconversion_cloud_number:self_collection_cloud_number))
      born(:n) = h*rates(:, autoconversion_rain_number)
      broken(:n) = h*rates(:, breakup_rain_number)
      gained(:n) = next(:n, rain_number) - now(:n, rain_number)
      ! As much of the residual as the births' rounding explains is put down to them. Otherwise it
      ! could swamp a far smaller self-collection.
      residual(:n) = gained(:n) + h*rates(:, self_collection_rain_number) - born(:n) - broken(:n)
      born(:n) = born(:n) + min(max(residual(:n), -rounding*born(:n)), rounding*born(:n))
      budget(:, autoconversion_rain_number) = budget(:, autoconversion_rain_number) + born(:n)
      budget(:, breakup_rain_number) = budget(:, breakup_rain_number) + broken(:n)
      where (rates(:, self_collection_rain_number) > 0)
        budget(:, self_collection_rain_number) = budget(:, self_collection_rain_number) &
            + max(born(:n) + broken(:n) - gained(:n), 0.0_wp)
      end where
    end associate
  end subroutine add_to_budget

  !> Adds an amount to the budgets of several processes, in proportion to their rates.
  pure subroutine share_out(amount, rates, budget)
    real(wp), intent(in) :: amount(:), rates(:, :)  !< by cell, and by (cell, process)
    real(wp), intent(inout) :: budget(:, :)
    real(wp) :: total(lanes)
    integer :: n, p

    n = size(amount)
    total(:n) = tiny(1.0_wp)
    do p = 1, size(rates, 2)
      total(:n) = total(:n) + rates(:, p)
    end do
    do p = 1, size(rates, 2)
      budget(:, p) = budget(:, p) + amount*(rates(:, p)/total(:n))
    end do
  end subroutine share_out
end module warmrain_step_budget
